/** The packed integer operations that are not a single Wasm instruction. */

import {
  type Binary,
  filledWith,
  I8X16,
  I16X8,
  I32X4,
  I64X2,
  type IntegerLanes,
  type Lanes,
  permute,
  shuffle,
  V128,
  vectorOf,
  zeroVector,
} from "../../../wasm/simd.ts";
import { i32, type Value } from "../../../wasm/value.ts";
import type { Emitter, Semantics } from "../../emit/emitter.ts";
import type { Operand } from "../../emit/operand.ts";
import { type Combiner, evenLanes, interleave, oddLanes, reduce, spreadSigns } from "./lanes.ts";
import { halving } from "./shuffles.ts";

const LOWEST_WORD = 0x8000;

export const and: Binary = (left, right) => left.and(right);
export const andNot: Binary = (left, right) => V128.andNot(right, left);
export const or: Binary = (left, right) => left.or(right);
export const xor: Binary = (left, right) => left.xor(right);

export function testBits(cpu: Emitter, first: Operand, second: Operand): void {
  const right = cpu.loadVector(second);
  const left = cpu.loadVector(first);
  const clear = i32(0);
  cpu.flags.update({
    ZF: V128.isNonZero(and(left, right)).isZero(),
    CF: V128.isNonZero(andNot(left, right)).isZero(),
    OF: clear,
    SF: clear,
    AF: clear,
    PF: clear,
  });
}

export type ShiftName = "shiftLeft" | "shiftRight" | "shiftRightSigned";

/** Unlike Wasm, x86 does not wrap the count: a large one shifts everything out. */
export function shiftLanes(shape: IntegerLanes, name: ShiftName): Semantics {
  const largest = 8 * shape.size - 1;
  return (cpu, target, source) => {
    const count = source.kind === "immediate" ? cpu.load(source) : I64X2.extract(cpu.loadVector(source), 0);
    const tooLarge = count.known === undefined ? count.above(largest) : i32(Number(count.known > largest));
    const vector = cpu.loadVector(target);
    const shifted =
      name === "shiftRightSigned"
        ? shape[name](vector, tooLarge.select(i32(largest), count.toI32()))
        : tooLarge.select(zeroVector(), shape[name](vector, count.toI32()));
    cpu.storeVector(target, shifted);
  };
}

export function multiplyHighWords(left: Value, right: Value): Value {
  return oddLanes(I16X8, I32X4.multiplyLow(left, right), I32X4.multiplyHigh(left, right));
}

export function multiplyHighWordsUnsigned(left: Value, right: Value): Value {
  return oddLanes(I16X8, I32X4.multiplyLowUnsigned(left, right), I32X4.multiplyHighUnsigned(left, right));
}

/** PMULHRSW. The one product that overflows, -1 times -1, saturates in Wasm and wraps in x86. */
export function multiplyFractions(left: Value, right: Value): Value {
  const overflows = I16X8.equal(I16X8.maximum(left, right), filledWith(I16X8, LOWEST_WORD));
  return I16X8.multiplyQ15(left, right).xor(overflows);
}

/** PMULDQ and PMULUDQ. */
export function multiplyEvenDoublewords(multiplyLow: Binary): Combiner {
  return (left, right) => multiplyLow(evenLanes(I32X4, left, left), evenLanes(I32X4, right, right));
}

/** PMADDUBSW. */
export function multiplyAddBytes(unsigned: Value, signed: Value): Value {
  const even = I16X8.multiply(
    unsigned.and(filledWith(I16X8, 0xff)),
    I16X8.shiftRightSigned(I16X8.shiftLeft(signed, 8), 8),
  );
  const odd = I16X8.multiply(I16X8.shiftRight(unsigned, 8), I16X8.shiftRightSigned(signed, 8));
  return I16X8.addSaturating(even, odd);
}

/** Combines neighbouring lanes: first the destination's, then the source's. */
export function horizontal(shape: Lanes, operation: Binary): Semantics {
  return halving((left, right) => operation(evenLanes(shape, left, right), oddLanes(shape, left, right)));
}

/** PSIGN. */
export function applySigns(shape: IntegerLanes): Combiner {
  return (values, signs) => {
    const flipped = V128.select(spreadSigns(shape, signs), shape.negate(values), values);
    return V128.andNot(flipped, shape.equal(signs, zeroVector()));
  };
}

function byteDistances(left: Value, right: Value): Value {
  return I8X16.subtract(I8X16.maximumUnsigned(left, right), I8X16.minimumUnsigned(left, right));
}

/** PSADBW. */
export function sumOfDistances(left: Value, right: Value): Value {
  const sumsOfFour = I32X4.addPairsUnsigned(I16X8.addPairsUnsigned(byteDistances(left, right)));
  return I64X2.shiftRight(I32X4.add(sumsOfFour, I64X2.shiftLeft(sumsOfFour, 32)), 32);
}

/** MPSADBW: the distance of one block of four source bytes from eight overlapping blocks. */
export function slidingSumsOfDistances(left: Value, right: Value, control: number): Value {
  const leftStart = control & 4;
  const rightStart = 4 * (control & 3);
  const distances = [0, 1, 2, 3].map((byte) => {
    const sliding = permute(I8X16, left, (lane) => (leftStart + byte + lane) % I8X16.count);
    const reference = permute(I8X16, right, () => rightStart + byte);
    return I16X8.extendLowUnsigned(byteDistances(sliding, reference));
  });
  return distances.reduce((sum, distance) => I16X8.add(sum, distance));
}

/** PHMINPOSUW. With each word above its position, the least doubleword gives both. */
export function minimumAndPosition(words: Value): Value {
  const positions = vectorOf(I16X8, (lane) => lane);
  const keys = I32X4.minimumUnsigned(
    interleave(I16X8, positions, words),
    interleave(I16X8, positions, words, 4),
  );
  const least = reduce(I32X4, keys, I32X4.minimumUnsigned);
  return shuffle(I16X8, least, zeroVector(), (lane) => (lane < 2 ? 1 - lane : I16X8.count));
}
