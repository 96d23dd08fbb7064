/** Code that was written when the program was built. A restored machine needs hundreds of handlers at once. */

import { bytesOfBase64 } from "../../bus/bytes.ts";
import type { Linker } from "../../wasm/linker.ts";
import { CORE_ROUTINES } from "../code/core-routines.ts";
import { shapeKey } from "../decode/instruction.ts";
import { allForms } from "../decode/opcode-map.ts";
import type { HandlerFinder } from "../interpreter/handlers.ts";
import { Traits } from "../interpreter/traits.ts";
import type { PrebuiltData } from "./data.ts";

/** The machines of one thread share the code that the engine has compiled. */
const modules = new WeakMap<PrebuiltData, WebAssembly.Module>();

function moduleOf(data: PrebuiltData): WebAssembly.Module {
  const module = modules.get(data) ?? new WebAssembly.Module(bytesOfBase64(data.wasm));
  modules.set(data, module);
  return module;
}

/** Links `CORE_ROUTINES`, and gives the way to the handlers. */
export function linkPrebuilt(data: PrebuiltData, linker: Linker): HandlerFinder {
  const functions = linker.adopt(moduleOf(data), data.imports, CORE_ROUTINES);
  const forms = allForms();
  return (shape) => {
    const key = shapeKey(shape);
    const entry = data.entries[forms.indexOf(shape.form)]?.find(([known]) => known === key);
    if (!entry) return undefined;
    const [, position, traitsPosition] = entry;
    const traits = Object.assign(new Traits(), data.traits[traitsPosition]);
    return { shape, traits, compiled: functions[position], variants: [] };
  };
}
