/** What the vector instructions share. An MMX operand is the low half of a v128, and its upper half is zero. */

import {
  I64X2,
  type IntegerLanes,
  type Lanes,
  permute,
  shuffle,
  type Unary,
  vectorOf,
  zeroVector,
} from "../../../wasm/simd.ts";
import type { Value } from "../../../wasm/value.ts";
import type { Semantics } from "../../emit/emitter.ts";
import { constantOf } from "../../emit/operand.ts";

export const MMX_SIZE = 8;

/** `size` is the destination's: 8 for MMX and 16 for XMM. */
export type Combiner = (left: Value, right: Value, size: number) => Value;

export type ControlledCombiner = (left: Value, right: Value, control: number, size: number) => Value;

/** The destination becomes a function of the source. */
export function mapping(operation: Unary): Semantics {
  return (cpu, target, source) => cpu.storeVector(target, operation(cpu.loadVector(source)));
}

/** The destination becomes a function of itself and the source. */
export function combining(operation: Combiner): Semantics {
  return (cpu, target, source) => {
    const right = cpu.loadVector(source);
    cpu.storeVector(target, operation(cpu.loadVector(target), right, target.size));
  };
}

/** As `combining`, with an immediate byte. */
export function controlled(operation: ControlledCombiner): Semantics {
  return (cpu, target, source, control) => {
    const right = cpu.loadVector(source);
    cpu.storeVector(target, operation(cpu.loadVector(target), right, constantOf(control), target.size));
  };
}

function hasBit(bits: number, position: number): boolean {
  return ((bits >> position) & 1) === 1;
}

/** Ones in the lanes that have their bit in `bits`. */
export function laneMask(shape: Lanes, bits: number): Value {
  return vectorOf(shape, (lane) => (hasBit(bits, lane) ? -1 : 0));
}

/** Takes from `right` the lanes that have their bit in `bits`. */
export function blend(shape: Lanes, left: Value, right: Value, bits: number): Value {
  return shuffle(shape, left, right, (lane) => (hasBit(bits, lane) ? shape.count + lane : lane));
}

/** Alternates between the operands' lanes, from lane `first` on. */
export function interleave(shape: Lanes, left: Value, right: Value, first = 0): Value {
  return shuffle(shape, left, right, (lane) => first + (lane >> 1) + (lane & 1) * shape.count);
}

export function joinLowHalves(low: Value, high: Value): Value {
  return interleave(I64X2, low, high);
}

export function evenLanes(shape: Lanes, left: Value, right: Value): Value {
  return shuffle(shape, left, right, (lane) => 2 * lane);
}

export function oddLanes(shape: Lanes, left: Value, right: Value): Value {
  return shuffle(shape, left, right, (lane) => 2 * lane + 1);
}

/** Combines all the lanes with a commutative and associative operation. Every lane gets the result. */
export function reduce(shape: Lanes, vector: Value, operation: (left: Value, right: Value) => Value): Value {
  let result = vector;
  for (let distance = 1; distance < shape.count; distance *= 2) {
    const partners = permute(shape, result, (lane) => lane ^ distance);
    result = operation(result, partners);
  }
  return result;
}

/** Fills each lane with its top bit. */
export function spreadSigns(shape: IntegerLanes, vector: Value): Value {
  return shape.size === 1
    ? shape.less(vector, zeroVector())
    : shape.shiftRightSigned(vector, 8 * shape.size - 1);
}
