/** Writes the code that a build carries. It is no part of a bundle. */

import { ModuleBuilder, Workspace } from "../../wasm/module.ts";
import type { Routine } from "../../wasm/routine.ts";
import { CORE_ROUTINES } from "../code/core-routines.ts";
import { type Shape, shapeKey } from "../decode/instruction.ts";
import { allForms } from "../decode/opcode-map.ts";
import type { Helper } from "../emit/helper.ts";
import { handlerRoutine } from "../interpreter/handler-emitter.ts";
import type { Traits } from "../interpreter/traits.ts";
import { USUAL_HELPERS } from "../interpreter/usual-helpers.ts";
import type { PrebuiltData, PrebuiltEntry } from "./data.ts";
import { usualShapes } from "./usual-shapes.ts";

interface Written {
  readonly shape: Shape;
  readonly routine: Routine;
  readonly traits: Traits;
  /** Alike for shapes that differ only in what their form ignores. */
  readonly code: string;
}

/** Gives nothing for a handler that calls a helper whose number is given only when it is first met. */
function tryWriting(shape: Shape, workspace: Workspace): Written[] {
  let traits!: Traits;
  let isUsual = true;
  const numberOf = (helper: Helper): number => {
    isUsual &&= USUAL_HELPERS.includes(helper);
    return USUAL_HELPERS.indexOf(helper);
  };
  const routine = handlerRoutine(shape, { numberOf }, (written) => (traits = written));
  const builder = new ModuleBuilder([routine], workspace);
  const code = [builder.build().join(), ...namesOf(builder.importedRoutines)].join(" ");
  return isUsual ? [{ shape, routine, traits, code }] : [];
}

function namesOf(items: readonly { readonly name: string }[]): string[] {
  return items.map(({ name }) => name);
}

/** Adds whatever the routines call, until the module imports only the host's functions. */
function moduleOf(routines: readonly Routine[]): Pick<PrebuiltData, "wasm" | "imports"> {
  const builder = new ModuleBuilder(routines);
  const bytes = builder.build();
  const missing = builder.importedRoutines.filter(({ build }) => build);
  if (missing.length > 0) return moduleOf([...routines, ...missing]);
  return {
    wasm: btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join("")),
    imports: { routines: namesOf(builder.importedRoutines), tables: namesOf(builder.importedTables) },
  };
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
  const workspace = new Workspace();
  const handlers = usualShapes().flatMap((shape) => tryWriting(shape, workspace));
  const [functions, positions] = distinct(handlers, ({ code }) => code);
  const [traits, traitsPositions] = distinct(
    handlers.map((handler) => handler.traits),
    JSON.stringify,
  );
  const forms = allForms();
  const entries = forms.map((): PrebuiltEntry[] => []);
  for (const [index, { shape }] of handlers.entries()) {
    const position = CORE_ROUTINES.length + positions[index];
    entries[forms.indexOf(shape.form)].push([shapeKey(shape), position, traitsPositions[index]]);
  }
  return { ...moduleOf([...CORE_ROUTINES, ...functions.map(({ routine }) => routine)]), traits, entries };
}
