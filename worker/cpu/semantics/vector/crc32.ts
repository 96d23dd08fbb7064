/** CRC-32C without a table in memory. The remainder is linear in each bit, so SIMD sums the bits' shares. */

import { I16X8, I32X4, vectorOf } from "../../../wasm/simd.ts";
import type { Value } from "../../../wasm/value.ts";
import type { Emitter } from "../../emit/emitter.ts";
import { resize } from "../../emit/integers.ts";
import type { Operand } from "../../emit/operand.ts";
import { xor } from "./integers.ts";
import { reduce } from "./lanes.ts";

/** Castagnoli's polynomial, with its bits reflected. */
const POLYNOMIAL = 0x82f63b78;

function advance(remainder: number, bitCount: number): number {
  let result = remainder;
  for (let step = 0; step < bitCount; step++) {
    result = (result >>> 1) ^ (result & 1 ? POLYNOMIAL : 0);
  }
  return result;
}

/** What each byte of an i32 leaves after `bitCount` steps of the division, one byte to a lane. */
function sharesOf(remainder: Value, bitCount: number): Value {
  const bytes = I32X4.extendLowUnsigned(I16X8.extendLowUnsigned(I32X4.splat(remainder)));
  const shares = Array.from({ length: 8 }, (_, bit) => {
    const isSet = I32X4.shiftRightSigned(I32X4.shiftLeft(bytes, 31 - bit), 31);
    return isSet.and(vectorOf(I32X4, (byte) => advance(1 << (8 * byte + bit), bitCount)));
  });
  return sum(shares);
}

/** As a balanced tree, since each instruction waits for the result of the one before. */
function sum(terms: readonly Value[]): Value {
  const half = terms.length / 2;
  return terms.length === 1 ? terms[0] : sum(terms.slice(0, half)).xor(sum(terms.slice(half)));
}

export function accumulateCrc32(cpu: Emitter, target: Operand, source: Operand): void {
  const data = cpu.load(source);
  const low = sharesOf(cpu.load(target).toI32().xor(data.toI32()), 8 * source.size);
  const shares = source.size === 8 ? low.xor(sharesOf(data.shiftRight(32).toI32(), 32)) : low;
  cpu.store(target, resize(I32X4.extract(reduce(I32X4, shares, xor), 0), target.size));
}
