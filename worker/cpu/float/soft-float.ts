/**
 * IEEE 754 arithmetic with x86's choices, exact and unhurried. Operations take unpacked numbers, compute on
 * BigInt, round once to the given format and record their exceptions in the environment.
 */

import { type Environment, EXCEPTION, ROUNDING } from "./environment.ts";
import {
  bitLength,
  finite,
  type Float,
  type Format,
  fromInteger,
  infinity,
  isSignaling,
  magnitudeOf,
  shifted,
  withSign,
  zero,
} from "./format.ts";
import { report, round, roundAt } from "./rounding.ts";

export type BinaryOperation = (environment: Environment, format: Format, left: Float, right: Float) => Float;

export type Ordering = "less" | "equal" | "greater" | "unordered";

/** Quotients and roots get this many bits beyond the precision, and then one that says "and some more". */
const GUARD_BITS = 2;

/** A zero or finite number as a signed multiple of `2 ** exponent`. */
export function scaledTo(value: Float, exponent: number): bigint {
  const magnitude = shifted(value.significand, value.exponent - exponent);
  return value.negative ? -magnitude : magnitude;
}

function withStickyBit(negative: boolean, truncated: bigint, exponent: number, inexact: boolean): Float {
  return finite(negative, (truncated << 1n) | (inexact ? 1n : 0n), exponent - 1);
}

export function add(environment: Environment, format: Format, left: Float, right: Float): Float {
  const nan = environment.propagateNan(left, right);
  if (nan) {
    return nan;
  }
  environment.checkDenormal(left, right);
  const opposed = left.negative !== right.negative;
  if (left.kind === "infinity") {
    return right.kind === "infinity" && opposed ? environment.invalid() : left;
  }
  if (right.kind === "infinity") {
    return right;
  }
  const exponent = Math.min(left.exponent, right.exponent);
  const sum = scaledTo(left, exponent) + scaledTo(right, exponent);
  if (sum === 0n) {
    return zero(opposed ? environment.controls.rounding === ROUNDING.DOWN : left.negative);
  }
  return round(environment, format, fromInteger(sum, exponent));
}

export function subtract(environment: Environment, format: Format, left: Float, right: Float): Float {
  return (
    environment.propagateNan(left, right) ?? add(environment, format, left, withSign(right, !right.negative))
  );
}

export function multiply(environment: Environment, format: Format, left: Float, right: Float): Float {
  const nan = environment.propagateNan(left, right);
  if (nan) {
    return nan;
  }
  environment.checkDenormal(left, right);
  const negative = left.negative !== right.negative;
  if (left.kind === "infinity" || right.kind === "infinity") {
    return left.kind === "zero" || right.kind === "zero" ? environment.invalid() : infinity(negative);
  }
  const product = finite(negative, left.significand * right.significand, left.exponent + right.exponent);
  return round(environment, format, product);
}

export function divide(environment: Environment, format: Format, left: Float, right: Float): Float {
  const nan = environment.propagateNan(left, right);
  if (nan) {
    return nan;
  }
  if (left.kind === right.kind && left.kind !== "finite") {
    return environment.invalid();
  }
  const negative = left.negative !== right.negative;
  if (right.kind === "zero") {
    environment.raise(left.kind === "finite" ? EXCEPTION.DIVIDE_BY_ZERO : 0);
    return infinity(negative);
  }
  environment.checkDenormal(left, right);
  if (left.kind === "infinity") {
    return infinity(negative);
  }
  if (left.kind === "zero" || right.kind === "infinity") {
    return zero(negative);
  }
  const extra = format.precision + GUARD_BITS + bitLength(right.significand);
  const dividend = shifted(left.significand, extra);
  const quotient = dividend / right.significand;
  const inexact = quotient * right.significand !== dividend;
  return round(
    environment,
    format,
    withStickyBit(negative, quotient, left.exponent - right.exponent - extra, inexact),
  );
}

export function squareRoot(environment: Environment, format: Format, value: Float): Float {
  const nan = environment.propagateNan(value);
  if (nan) {
    return nan;
  }
  if (value.negative && value.kind !== "zero") {
    return environment.invalid();
  }
  if (value.kind !== "finite") {
    return value;
  }
  environment.checkDenormal(value);
  const extra = 2 * (format.precision + GUARD_BITS) + (value.exponent & 1);
  const square = shifted(value.significand, extra);
  const root = integerSquareRoot(square);
  return round(
    environment,
    format,
    withStickyBit(false, root, (value.exponent - extra) / 2, root * root !== square),
  );
}

/** Newton's method, which falls toward the root's floor from any start above it. */
function integerSquareRoot(square: bigint): bigint {
  let root = shifted(1n, Math.ceil(bitLength(square) / 2));
  for (;;) {
    const next = (root + square / root) >> 1n;
    if (next >= root) {
      return root;
    }
    root = next;
  }
}

/** A `quiet` comparison accepts quiet NaNs; a `signaling` one finds every NaN invalid. */
export function compare(
  environment: Environment,
  left: Float,
  right: Float,
  kind: "quiet" | "signaling",
): Ordering {
  if (left.kind === "unsupported" || right.kind === "unsupported") {
    environment.raise(EXCEPTION.INVALID);
    return "unordered";
  }
  if (left.kind === "nan" || right.kind === "nan") {
    environment.raise(
      kind === "signaling" || isSignaling(left) || isSignaling(right) ? EXCEPTION.INVALID : 0,
    );
    return "unordered";
  }
  environment.checkDenormal(left, right);
  if (left.kind === "zero" && right.kind === "zero") {
    return "equal";
  }
  if (left.negative !== right.negative) {
    return left.negative ? "less" : "greater";
  }
  const difference = compareMagnitudes(left, right);
  if (difference === 0) {
    return "equal";
  }
  return difference < 0 === left.negative ? "greater" : "less";
}

const KINDS_BY_SIZE: readonly Float["kind"][] = ["zero", "finite", "infinity"];

/** Negative, zero or positive as the absolute value of `left` is below, equal to or above that of `right`. */
export function compareMagnitudes(left: Float, right: Float): number {
  if (left.kind !== "finite" || right.kind !== "finite") {
    return KINDS_BY_SIZE.indexOf(left.kind) - KINDS_BY_SIZE.indexOf(right.kind);
  }
  const distance = magnitudeOf(left) - magnitudeOf(right);
  if (distance !== 0) {
    return distance;
  }
  const exponent = Math.min(left.exponent, right.exponent);
  const leftUnits = shifted(left.significand, left.exponent - exponent);
  return Number(leftUnits - shifted(right.significand, right.exponent - exponent));
}

/** To another format. Whether a denormal operand is an exception depends on the instruction, which checks. */
export function convert(environment: Environment, format: Format, value: Float): Float {
  return environment.propagateNan(value) ?? round(environment, format, value);
}

/** To a whole number, still as a float. It does not check for a denormal operand. */
export function roundToIntegral(
  environment: Environment,
  value: Float,
  rounding: number = environment.controls.rounding,
): Float {
  if (value.kind !== "finite") {
    return environment.propagateNan(value) ?? value;
  }
  return report(environment, roundAt(value, 0, rounding));
}

/** To an integer from `lowest` to `highest`. Anything else is invalid, and gives nothing. */
export function toIntegerWithin(
  environment: Environment,
  value: Float,
  [lowest, highest]: readonly [bigint, bigint],
  rounding: number = environment.controls.rounding,
): bigint | undefined {
  if (value.kind === "zero") {
    return 0n;
  }
  if (value.kind === "finite") {
    const rounded = roundAt(value, 0, rounding);
    const integer = scaledTo(rounded.value, 0);
    if (integer >= lowest && integer <= highest) {
      report(environment, rounded);
      return integer;
    }
  }
  environment.raise(EXCEPTION.INVALID);
  return undefined;
}

/** To a signed integer of `bits` bits. An invalid conversion gives the lowest, the "integer indefinite". */
export function toInteger(
  environment: Environment,
  value: Float,
  bits: number,
  rounding: number = environment.controls.rounding,
): bigint {
  const lowest = -shifted(1n, bits - 1);
  return toIntegerWithin(environment, value, [lowest, ~lowest], rounding) ?? lowest;
}
