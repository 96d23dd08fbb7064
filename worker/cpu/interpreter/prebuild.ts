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
  [PREFIX.repeat, PREFIX.rex],
  [PREFIX.gs, PREFIX.rex],
  [PREFIX.gs, PREFIX.rexW],
];
/** Each value of the reg field, which may extend the opcode, with memory and with a register. */
const MOD_RMS = [0x00, 0xc0].flatMap((mod) => Array.from({ length: 8 }, (_, reg) => mod | (reg << 3)));

interface Written {
  readonly shape: Shape;
  readonly routine: Routine;
  readonly traits: Traits;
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
  if (form.unit) return form.unit === "sse" && !segmented;
  return inMemory || !segmented;
}

/** The integer and SSE instructions of 64-bit code. */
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

/** Gives nothing for a handler that calls more than `PREBUILT_IMPORTS`: helpers are numbered as they are met. */
function tryWriting(shape: Shape, workspace: Workspace): Written[] {
  let traits!: Traits;
  const routine = handlerRoutine(shape, { numberOf: () => 0 }, (written) => (traits = written));
  const builder = new ModuleBuilder([routine], workspace);
  builder.build();
  const isSelfContained = builder.importedRoutines.every((called) => PREBUILT_IMPORTS.includes(called));
  return isSelfContained ? [{ shape, routine, traits }] : [];
}

function base64ModuleOf(handlers: readonly Written[]): string {
  const builder = new ModuleBuilder(handlers.map(({ routine }) => routine));
  for (const routine of PREBUILT_IMPORTS) builder.importIndex(routine);
  return btoa(Array.from(builder.build(), (byte) => String.fromCharCode(byte)).join(""));
}

export function prebuild(): PrebuiltData {
  const workspace = new Workspace();
  const handlers = usualShapes().flatMap((shape) => tryWriting(shape, workspace));
  const distinctTraits = new Map(handlers.map(({ traits }) => [JSON.stringify(traits), traits]));
  const traitsTexts = [...distinctTraits.keys()];
  const forms = allForms();
  const entries = forms.map((): PrebuiltEntry[] => []);
  for (const [position, { shape, traits }] of handlers.entries()) {
    const traitsPosition = traitsTexts.indexOf(JSON.stringify(traits));
    entries[forms.indexOf(shape.form)].push([shapeKey(shape), position, traitsPosition]);
  }
  return { wasm: base64ModuleOf(handlers), traits: [...distinctTraits.values()], entries };
}
