/** Loops for REP MOVS and REP STOS. Engines do `memory.copy` on shared memory slowly, through atomics. */

import type { Code } from "../../wasm/code.ts";
import type { Storage } from "../../wasm/opcodes.ts";
import { routine } from "../../wasm/routine.ts";
import type { Value } from "../../wasm/value.ts";

const STRIDES: readonly [Storage, number][] = [
  ["i64", 32],
  ["i64", 8],
  ["u8", 1],
];

/** Covers `length` bytes in ascending order, in the longest strides that fit. */
function sweep(
  code: Code,
  length: Value,
  visit: (storage: Storage, done: Value, offset: number) => void,
): void {
  const done = code.variable("i32");
  for (const [storage, stride] of STRIDES) {
    code.loop((again) => {
      const position = code.get(done);
      code.if(position.add(stride).belowOrEqual(length), () => {
        for (let offset = 0; offset < stride; offset += 8) {
          visit(storage, position, offset);
        }
        code.set(done, position.add(stride));
        code.branch(again);
      });
    });
  }
}

/** The target must not start inside the source. */
export const copyForward = routine(
  "copyForward",
  { parameters: ["i32", "i32", "i32"] },
  (code, target, source, length) =>
    sweep(code, length, (storage, done, offset) =>
      code.store(storage, target.add(done), code.load(storage, source.add(done), offset), offset),
    ),
);

/** Repeats the eight bytes of `pattern`. */
export const fill = routine("fill", { parameters: ["i32", "i64", "i32"] }, (code, target, pattern, length) =>
  sweep(code, length, (storage, done, offset) => {
    const value = storage === "u8" ? pattern.rotateRight(done.shiftLeft(3)) : pattern;
    code.store(storage, target.add(done), value, offset);
  }),
);
