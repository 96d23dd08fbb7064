/** SSE's floating-point arithmetic. `fast-path.ts` explains the tests. */

import { squareRoot } from "../../../wasm/floats.ts";
import { F32X4, filledWith, permute, V128, vectorOf, zeroVector } from "../../../wasm/simd.ts";
import type { Value } from "../../../wasm/value.ts";
import type { Semantics } from "../../emit/emitter.ts";
import { constantOf } from "../../emit/operand.ts";
import { maximumExponent, minimumExponent } from "../../float/format.ts";
import * as soft from "../../float/soft-float.ts";
import * as exactly from "../../float/sse-operations.ts";
import {
  type Attempt,
  computeExactly,
  type Layout,
  lanesIn,
  merge,
  needsExactPath,
  outsideRange,
  powerOfTwo,
  screenBoth,
  signBit,
  storeOutcome,
} from "./fast-path.ts";
import { arithmeticHazards, hasNewHazard, isDenormal, withX86Nans } from "./flagged-path.ts";
import { combining, evenLanes, laneMask, oddLanes } from "./lanes.ts";

export interface Arithmetic {
  /** It ignores the left operand. */
  readonly isUnary?: boolean;
  readonly fast: (layout: Layout, left: Value, right: Value) => Value;
  /** Not zero if the operands could cause any exception but "inexact". */
  readonly stopped: (layout: Layout, left: Value, right: Value) => Value;
  /** A mask of the lanes that may have been rounded. */
  readonly inexact: (layout: Layout, left: Value, right: Value, result: Value) => Value;
  readonly exact: (lane: number) => soft.BinaryOperation;
}

/** A scalar instruction must not compute its other lanes: a denormal there would slow the host down. */
function native(name: "add" | "subtract" | "multiply" | "divide"): Arithmetic["fast"] {
  return ({ floats, count }, left, right) =>
    count === 1
      ? floats.replace(left, 0, floats.extract(left, 0)[name](floats.extract(right, 0)))
      : floats[name](left, right);
}

/** The others are multiples of the least normal number, so their sums are never denormal. */
function unfitToAdd(layout: Layout, vector: Value): Value {
  const { format } = layout;
  return outsideRange(layout, vector, minimumExponent(format) + format.precision, maximumExponent(format));
}

/** The others lie within half of the range of exponents, so their products and quotients lie within it all. */
function unfitToMultiply(layout: Layout, vector: Value, margin = 0): Value {
  const limit = (maximumExponent(layout.format) >> 1) - margin;
  return outsideRange(layout, vector, -limit, limit);
}

/** Taking the larger term from a rounded sum is exact, so that gives back the other term only if all is. */
function inexactSum({ floats }: Layout, left: Value, right: Value, sum: Value): Value {
  return floats
    .notEqual(floats.subtract(sum, left), right)
    .or(floats.notEqual(floats.subtract(sum, right), left));
}

/** A product of significands has up to twice their bits. It fits if the low half is zero. */
function inexactProduct({ format, bits }: Layout, left: Value, right: Value): Value {
  const integerBit = filledWith(bits, 1n << BigInt(format.precision - 1));
  const lowHalf = bits.shiftLeft(
    bits.multiply(left.or(integerBit), right.or(integerBit)),
    format.exponentBits,
  );
  return V128.not(bits.equal(lowHalf, zeroVector()));
}

function inexactQuotient(layout: Layout, dividend: Value, divisor: Value, quotient: Value): Value {
  const { floats } = layout;
  return floats
    .notEqual(floats.multiply(quotient, divisor), dividend)
    .or(inexactProduct(layout, quotient, divisor));
}

function negateEvenLanes(layout: Layout, vector: Value): Value {
  return vector.xor(vectorOf(layout.bits, (lane) => (lane & 1 ? 0 : signBit(layout))));
}

export const ADD: Arithmetic = {
  fast: native("add"),
  stopped: (layout, left, right) => screenBoth(layout, unfitToAdd, left, right),
  inexact: inexactSum,
  exact: () => soft.add,
};

export const SUBTRACT: Arithmetic = {
  fast: native("subtract"),
  stopped: ADD.stopped,
  inexact: (layout, left, right, result) =>
    inexactSum(layout, left, right.xor(filledWith(layout.bits, signBit(layout))), result),
  exact: () => soft.subtract,
};

export const SUBTRACT_AND_ADD: Arithmetic = {
  fast: (layout, left, right) => layout.floats.add(left, negateEvenLanes(layout, right)),
  stopped: ADD.stopped,
  inexact: (layout, left, right, result) => inexactSum(layout, left, negateEvenLanes(layout, right), result),
  exact: (lane) => (lane & 1 ? soft.add : soft.subtract),
};

export const MULTIPLY: Arithmetic = {
  fast: native("multiply"),
  stopped: (layout, left, right) => screenBoth(layout, unfitToMultiply, left, right),
  inexact: inexactProduct,
  exact: () => soft.multiply,
};

export const DIVIDE: Arithmetic = {
  fast: native("divide"),
  stopped: (layout, left, right) =>
    MULTIPLY.stopped(layout, left, right).or(lanesIn(layout, layout.floats.equal(right, zeroVector()))),
  inexact: inexactQuotient,
  exact: () => soft.divide,
};

export const SQUARE_ROOT: Arithmetic = {
  isUnary: true,
  fast: ({ floats, count }, left, right) =>
    count === 1 ? floats.replace(left, 0, squareRoot(floats.extract(right, 0))) : floats.squareRoot(right),
  stopped: (layout, _, right) =>
    lanesIn(layout, unfitToAdd(layout, right).or(layout.floats.less(right, zeroVector()))),
  inexact: (layout, _, right, root) => inexactQuotient(layout, right, root, root),
  exact: () => (environment, format, _, right) => soft.squareRoot(environment, format, right),
};

type Arrangement = (layout: Layout, left: Value, right: Value) => [left: Value, right: Value];

/** For HADD and HSUB: pairs of neighbours, first the destination's and then the source's. */
export const HORIZONTAL: Arrangement = ({ bits }, left, right) => [
  evenLanes(bits, left, right),
  oddLanes(bits, left, right),
];

export function calculate(layout: Layout, arithmetic: Arithmetic, arrange?: Arrangement): Semantics {
  const exact = exactly.arithmetic(layout, arithmetic.exact);
  return (cpu, target, source) => {
    const second = cpu.loadVector(source);
    const first = cpu.loadVector(target);
    const [left, right] = arrange?.(layout, first, second) ?? [first, second];
    const result = arithmetic.fast(layout, left, right);
    const failed = needsExactPath(cpu, {
      stopped: arithmetic.stopped(layout, left, right),
      inexact: lanesIn(layout, arithmetic.inexact(layout, left, right, result)),
    });
    const retry = (): Attempt => {
      const operand = arithmetic.isUnary ? right : left;
      const hazards = arithmeticHazards(layout, operand, right, result);
      return {
        result: merge(layout, left, withX86Nans(layout, operand, right, result)),
        // The rounding mode also decides the sign of an exact zero.
        failed: hasNewHazard(cpu, layout, hazards).or(needsExactPath(cpu, {})),
      };
    };
    storeOutcome(cpu, target, { result, failed, retry, exact, left, right });
  };
}

export function dotProduct(layout: Layout): Semantics {
  const { format, floats, bits, count } = layout;
  const exact = exactly.dotProduct(layout);
  const unfit = (_: Layout, vector: Value): Value => unfitToMultiply(layout, vector, format.precision);
  return (cpu, target, source, immediate) => {
    const control = constantOf(immediate);
    const included = laneMask(bits, control >> 4);
    const written = laneMask(bits, control);
    const right = cpu.loadVector(source).and(included);
    const left = cpu.loadVector(target).and(included);
    let sums = floats.multiply(left, right);
    let inexact = inexactProduct(layout, left, right);
    for (let distance = 1; distance < count; distance *= 2) {
      const partners = permute(bits, sums, (lane) => lane ^ distance);
      const next = floats.add(sums, partners);
      inexact = inexact.or(inexactSum(layout, sums, partners, next));
      sums = next;
    }
    const stopped = screenBoth(layout, unfit, left, right);
    cpu.divertIf(needsExactPath(cpu, { stopped, inexact: lanesIn(layout, inexact) }), () => {
      const sum = permute(bits, computeExactly(cpu, exact, left, right, control), () => 0);
      cpu.storeVector(target, sum.and(written));
    });
    cpu.storeVector(target, sums.and(written));
  };
}

function flushDenormals(layout: Layout, vector: Value): Value {
  return V128.andNot(vector, layout.bits.shiftRight(isDenormal(layout, vector), 1));
}

/** RCPPS and RSQRTPS ignore MXCSR. Processors differ in their 12 bits of accuracy, and these give more. */
export function approximate(layout: Layout, kind: "reciprocal" | "reciprocalRoot"): Semantics {
  return combining((kept, source) => {
    const operand = flushDenormals(layout, source);
    const divisor = kind === "reciprocal" ? operand : F32X4.squareRoot(operand);
    const quotient = flushDenormals(layout, F32X4.divide(powerOfTwo(layout, 0), divisor));
    return merge(layout, kept, withX86Nans(layout, source, source, quotient));
  });
}
