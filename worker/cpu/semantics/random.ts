import { i32 } from "../../wasm/value.ts";
import { FLAG } from "../architecture.ts";
import type { Emitter } from "../emit/emitter.ts";
import { helper } from "../emit/helper.ts";
import { resize } from "../emit/integers.ts";
import type { Operand } from "../emit/operand.ts";

const drawn = new BigUint64Array(1);

const draw = helper([], "i64", (core) => {
  core.wiring.random(new Uint8Array(drawn.buffer));
  return drawn[0];
});

export function readRandom(cpu: Emitter, target: Operand): void {
  cpu.store(target, resize(cpu.call(draw), target.size));
  cpu.flags.fromWord(i32(FLAG.CF));
}
