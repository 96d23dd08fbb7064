/** Handlers that were written when the program was built. A restored machine would otherwise need hundreds at once. */

import type { Linker } from "../../wasm/linker.ts";
import type { Routine } from "../../wasm/routine.ts";
import { type Shape, shapeKey } from "../decode/instruction.ts";
import { allForms } from "../decode/opcode-map.ts";
import { finishWrite, resolve } from "../mmu/resolve.ts";
import type { Handler } from "./handlers.ts";
import { Traits } from "./traits.ts";

/** All that prebuilt code calls outside its module, in the order of its imports. */
export const PREBUILT_IMPORTS: readonly Routine[] = [resolve, finishWrite];

/** A handler's `shapeKey`, its position in the module, and that of its traits. */
export type PrebuiltEntry = readonly [key: number, position: number, traits: number];

/** Plain JSON. */
export interface PrebuiltData {
  /** One module, in Base64. */
  readonly wasm: string;
  readonly traits: readonly Traits[];
  /** In the order of `allForms`. */
  readonly entries: readonly (readonly PrebuiltEntry[])[];
}

/** The machines of one thread share the code that the engine has compiled. */
const modules = new WeakMap<PrebuiltData, WebAssembly.Module>();

function bytesOfBase64(text: string): Uint8Array {
  const { fromBase64 } = Uint8Array as { fromBase64?: (text: string) => Uint8Array };
  if (fromBase64) return fromBase64(text);
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = binary.charCodeAt(index);
  return bytes;
}

function moduleOf(data: PrebuiltData): WebAssembly.Module {
  const module = modules.get(data) ?? new WebAssembly.Module(bytesOfBase64(data.wasm));
  modules.set(data, module);
  return module;
}

export class PrebuiltHandlers {
  private readonly forms = allForms();
  private functions: Record<number, unknown> | undefined;

  constructor(
    private readonly data: PrebuiltData,
    private readonly linker: Linker,
  ) {}

  find(shape: Shape): Handler | undefined {
    const { data } = this;
    const key = shapeKey(shape);
    const entry = data.entries[this.forms.indexOf(shape.form)]?.find(([known]) => known === key);
    if (!entry) return undefined;
    const [, position, traitsPosition] = entry;
    this.functions ??= this.linker.instantiate(moduleOf(data), PREBUILT_IMPORTS);
    const traits = Object.assign(new Traits(), data.traits[traitsPosition]);
    return { shape, traits, compiled: this.functions[position], variants: [] };
  }
}
