/**
 * Elementary functions of finite numbers, good to about 90 bits and not rounded. Each is an exact factor
 * times a power series near 1, summed in fixed point, so tiny arguments lose nothing.
 */

import { finite, type Float, fromInteger, magnitudeOf, shifted, withSign, bitLength } from "./format.ts";
import { compareMagnitudes, scaledTo } from "./soft-float.ts";

const FRACTION_BITS = 100;
const FRACTION = BigInt(FRACTION_BITS);
const UNIT = 1n << FRACTION;

function toFixed(value: Float): bigint {
  return scaledTo(value, -FRACTION_BITS);
}

function fromFixed(fixed: bigint): Float {
  return fromInteger(fixed, -FRACTION_BITS);
}

/** Enough to move a series off 1, so that directed rounding goes the right way however tiny the argument. */
const SMALLEST_SQUARE = 16n;

function squared(value: Float): bigint {
  return ((toFixed(value) ** 2n) >> FRACTION) | SMALLEST_SQUARE;
}

export function product(left: Float, right: Float): Float {
  return finite(
    left.negative !== right.negative,
    left.significand * right.significand,
    left.exponent + right.exponent,
  );
}

export function quotient(left: Float, right: Float): Float {
  const extra = FRACTION_BITS + bitLength(right.significand) - bitLength(left.significand);
  const significand = shifted(left.significand, extra) / right.significand;
  return finite(left.negative !== right.negative, significand, left.exponent - right.exponent - extra);
}

export function sum(left: Float, right: Float): Float {
  const exponent = Math.min(left.exponent, right.exponent);
  return fromInteger(scaledTo(left, exponent) + scaledTo(right, exponent), exponent);
}

function difference(left: Float, right: Float): Float {
  return sum(left, withSign(right, !right.negative));
}

/** 1 + x / d(1) + x² / (d(1) d(2)) + ... */
function factorialSeries(x: bigint, divisor: (index: number) => number): Float {
  let total = 0n;
  for (let term = UNIT, index = 1; term !== 0n; index++) {
    total += term;
    term = ((term * x) >> FRACTION) / BigInt(divisor(index));
  }
  return fromFixed(total);
}

/** x ± x³/3 + x⁵/5 ± ..., which is atanh x or atan x. */
function oddSeries(x: Float, sign: 1n | -1n): Float {
  const step = sign * squared(x);
  let total = 0n;
  for (let power = UNIT, divisor = 1n; power >= divisor || -power >= divisor; divisor += 2n) {
    total += power / divisor;
    power = (power * step) >> FRACTION;
  }
  return product(x, fromFixed(total));
}

function ratio(numerator: bigint, denominator: bigint): Float {
  return quotient(fromInteger(numerator), fromInteger(denominator));
}

function times(factor: bigint, value: Float): Float {
  return product(fromInteger(factor), value);
}

export const ONE = fromInteger(1n);
/** Machin's formula. */
export const QUARTER_PI = difference(
  times(4n, oddSeries(ratio(1n, 5n), -1n)),
  oddSeries(ratio(1n, 239n), -1n),
);
const HALF_PI = times(2n, QUARTER_PI);
export const PI = times(4n, QUARTER_PI);
export const LN_2 = times(2n, oddSeries(ratio(1n, 3n), 1n));
export const LN_10 = sum(times(3n, LN_2), times(2n, oddSeries(ratio(1n, 9n), 1n)));

/** 2 ** x - 1, for x from -1 to 1. */
export function exp2MinusOne(x: Float): Float {
  const power = product(x, LN_2);
  return product(
    power,
    factorialSeries(toFixed(power), (index) => index + 1),
  );
}

const FOUR_THIRDS = ratio(4n, 3n);

/** For a positive x. */
export function log2(x: Float): Float {
  const whole = magnitudeOf(product(x, FOUR_THIRDS));
  const nearOne = finite(false, x.significand, x.exponent - whole);
  const halfLogarithm = oddSeries(quotient(difference(nearOne, ONE), sum(nearOne, ONE)), 1n);
  return sum(fromInteger(BigInt(whole)), quotient(times(2n, halfLogarithm), LN_2));
}

/** For x from 0 to 1. */
function arctangent(x: Float): Float {
  if (magnitudeOf(x) < -1) {
    return oddSeries(x, -1n);
  }
  return sum(QUARTER_PI, oddSeries(quotient(difference(x, ONE), sum(x, ONE)), -1n));
}

/** The angle of the point (x, y), from -π to π. */
export function angleOf(x: Float, y: Float): Float {
  const [width, height] = [withSign(x, false), withSign(y, false)];
  const acute =
    compareMagnitudes(height, width) <= 0
      ? arctangent(quotient(height, width))
      : difference(HALF_PI, arctangent(quotient(width, height)));
  return withSign(x.negative ? difference(PI, acute) : acute, y.negative);
}

/** The 66 bits of π/2 by which the x87 reduces arguments (SDM volume 1, 8.3.8). */
const X87_HALF_PI = fromInteger(0xc_90fd_aa22_168c_234cn, -67);

/** Of x + `quarterTurns` π/2, with the x87's π. */
function turnedSine(x: Float, quarterTurns: bigint): Float {
  const turns = (scaledTo(quotient(x, X87_HALF_PI), -1) + (x.negative ? -1n : 1n)) / 2n;
  const rest = turns === 0n ? x : difference(x, times(turns, X87_HALF_PI));
  const quadrant = BigInt.asUintN(2, turns + quarterTurns);
  const value =
    quadrant % 2n === 0n
      ? product(
          rest,
          factorialSeries(-squared(rest), (index) => 2 * index * (2 * index + 1)),
        )
      : factorialSeries(-squared(rest), (index) => 2 * index * (2 * index - 1));
  return quadrant < 2n ? value : withSign(value, !value.negative);
}

export function sine(x: Float): Float {
  return turnedSine(x, 0n);
}

export function cosine(x: Float): Float {
  return turnedSine(x, 1n);
}

export function tangent(x: Float): Float {
  return quotient(sine(x), cosine(x));
}
