/** Writes the handlers that a build carries. It is no part of a bundle. */

import { ModuleBuilder, Workspace } from "../../wasm/module.ts";
import type { Routine } from "../../wasm/routine.ts";
import { MAXIMUM_INSTRUCTION_LENGTH } from "../architecture.ts";
import { Decoder } from "../decode/decoder.ts";
import { type Shape, shapeKey } from "../decode/instruction.ts";
import { allForms, OPCODE_MAP } from "../decode/opcode-map.ts";
import { MODE } from "../mode.ts";
import { handlerRoutine } from "./handler-emitter.ts";
import { PREBUILT_IMPORTS, type PrebuiltData, type PrebuiltEntry } from "./prebuilt.ts";
import type { Traits } from "./traits.ts";

const LONG_MODE = MODE.LONG | MODE.PROTECTED | MODE.OSFXSR;
const PREFIX = { operandSize: 0x66, repeat: 0xf3, gs: 0x65, rex: 0x40, rexW: 0x48 } as const;
/** A bare REX keeps AH to BH out. */
const USUAL_PREFIXES = [
  [PREFIX.rex],
  [PREFIX.rexW],
  [PREFIX.operandSize, PREFIX.rex],
  [PREFIX.operandSize, PREFIX.rexW],
  [PREFIX.repeat, PREFIX.rex],
  [PREFIX.repeat, PREFIX.rexW],
  [PREFIX.gs, PREFIX.rex],
  [PREFIX.gs, PREFIX.rexW],
];
/** Each value of the reg field, which may extend the opcode, with memory and with a register. */
const MOD_RMS = [0x00, 0xc0].flatMap((mod) => Array.from({ length: 8 }, (_, reg) => mod | (reg << 3)));

interface Written {
  readonly shape: Shape;
  readonly routine: Routine;
  readonly traits: Traits;
  readonly callees: readonly Routine[];
  /** Alike for shapes that differ only in what their form ignores. */
  readonly code: string;
}

function bytesOfOpcode(opcode: number): number[] {
  return opcode > 0xff ? [...bytesOfOpcode(opcode >> 8), opcode & 0xff] : [opcode];
}

function* usualEncodings(): Generator<Uint8Array> {
  for (const opcode of Object.keys(OPCODE_MAP)) {
    for (const prefixes of USUAL_PREFIXES) {
      for (const modRm of MOD_RMS) {
        const bytes = new Uint8Array(MAXIMUM_INSTRUCTION_LENGTH);
        bytes.set([...prefixes, ...bytesOfOpcode(Number(opcode)), modRm]);
        yield bytes;
      }
    }
  }
}

function isUsual({ form, segmented, inMemory }: Shape): boolean {
  if (form.operands.some(({ specialised }) => specialised)) return false;
  if (form.unit) return form.unit !== "mmx" && !segmented;
  return inMemory || !segmented;
}

/** Of 64-bit code. */
function usualShapes(): Shape[] {
  const forms = allForms();
  const decoder = new Decoder(new Set(forms.flatMap(({ feature }) => feature ?? [])));
  const shapes = new Map<string, Shape>();
  for (const bytes of usualEncodings()) {
    const shape = decoder.decode(bytes, 0, LONG_MODE);
    if (forms.includes(shape.form) && isUsual(shape))
      shapes.set(`${shape.form.id} ${shapeKey(shape)}`, shape);
  }
  return [...shapes.values()];
}

/** `callees` leaves out `PREBUILT_IMPORTS`. */
function examine(routine: Routine, workspace: Workspace): Pick<Written, "callees" | "code"> {
  const builder = new ModuleBuilder([routine], workspace);
  const bytes = builder.build();
  const callees = builder.importedRoutines.filter((called) => !PREBUILT_IMPORTS.includes(called));
  return { callees, code: `${builder.importedRoutines.map(({ name }) => name).join()} ${bytes.join()}` };
}

/** Leaves out those that reach the host's functions, as a helper's number is given only when it is first met. */
function writeHandlers(shapes: readonly Shape[]): Written[] {
  const workspace = new Workspace();
  const isLeaf = (callee: Routine): boolean => examine(callee, workspace).callees.length === 0;
  const handlers = shapes.map((shape): Written => {
    let traits!: Traits;
    const routine = handlerRoutine(shape, { numberOf: () => 0 }, (written) => (traits = written));
    const examined = examine(routine, workspace);
    return { shape, routine, traits, ...examined };
  });
  return handlers.filter(({ callees }) => callees.every(isLeaf));
}

function base64ModuleOf(handlers: readonly Written[]): string {
  const callees = new Set(handlers.flatMap((handler) => handler.callees));
  const builder = new ModuleBuilder([...handlers.map(({ routine }) => routine), ...callees]);
  for (const routine of PREBUILT_IMPORTS) builder.importIndex(routine);
  return btoa(Array.from(builder.build(), (byte) => String.fromCharCode(byte)).join(""));
}

/** Items that differ in `keyOf`, and the position among them that stands for each of `items`. */
function distinct<Item>(items: readonly Item[], keyOf: (item: Item) => string): [Item[], number[]] {
  const kept: Item[] = [];
  const known = new Map<string, number>();
  const positions = items.map((item) => {
    const key = keyOf(item);
    const position = known.get(key) ?? kept.push(item) - 1;
    known.set(key, position);
    return position;
  });
  return [kept, positions];
}

export function prebuild(): PrebuiltData {
  const handlers = writeHandlers(usualShapes());
  const [functions, positions] = distinct(handlers, ({ code }) => code);
  const [traits, traitsPositions] = distinct(
    handlers.map((handler) => handler.traits),
    JSON.stringify,
  );
  const forms = allForms();
  const entries = forms.map((): PrebuiltEntry[] => []);
  for (const [index, { shape }] of handlers.entries()) {
    entries[forms.indexOf(shape.form)].push([shapeKey(shape), positions[index], traitsPositions[index]]);
  }
  return { wasm: base64ModuleOf(functions), traits, entries };
}
