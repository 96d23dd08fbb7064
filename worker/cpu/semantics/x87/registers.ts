/** R0 to R7, as Wasm reaches them. */

import type { Code } from "../../../wasm/code.ts";
import { type Routine, routine } from "../../../wasm/routine.ts";
import type { Value } from "../../../wasm/value.ts";
import type { Pointer } from "../../emit/emitter.ts";
import { ARRAYS, STATE, VECTOR_SIZE } from "../../state.ts";
import { loadExtended, storeExtended } from "./fast/extended.ts";
import { STACK_DEPTH } from "./words.ts";

export function registerAt(physical: Value): Pointer {
  return { address: physical.shiftLeft(Math.log2(VECTOR_SIZE)), offset: ARRAYS.x87 };
}

/** A routine that takes the host address of an image of ST(0) to ST(7), and the distance between its slots. */
function onEachSlot(name: string, visit: (code: Code, register: Pointer, slot: Pointer) => void): Routine {
  return routine(name, { parameters: ["i32", "i32"] }, (code, image, stride) => {
    const top = code.load("u8", STATE.x87Top.address);
    for (let index = 0; index < STACK_DEPTH; index++) {
      const register = registerAt(top.add(index).and(STACK_DEPTH - 1));
      visit(code, register, { address: image.add(stride.multiply(index)), offset: 0 });
    }
  });
}

export const saveStack = onEachSlot("x87SaveStack", (code, register, slot) =>
  storeExtended(code, slot, loadExtended(code, register)),
);

/** TOP must have been restored first. */
export const restoreStack = onEachSlot("x87RestoreStack", (code, register, slot) =>
  storeExtended(code, register, loadExtended(code, slot)),
);
