import { type Environment, EXCEPTION, ROUNDING } from "./environment.ts";
import {
  bitLength,
  finite,
  type Float,
  type Format,
  infinity,
  magnitudeOf,
  maximumExponent,
  minimumExponent,
  shifted,
  zero,
} from "./format.ts";

export interface Rounded {
  readonly value: Float;
  readonly inexact: boolean;
  readonly increased: boolean;
}

function roundsOutward(rounding: number, negative: boolean): boolean {
  return rounding === (negative ? ROUNDING.DOWN : ROUNDING.UP);
}

/** Rounds a finite number to a multiple of `2 ** lastPlace`. */
export function roundAt(value: Float, lastPlace: number, rounding: number): Rounded {
  const { negative, significand, exponent } = value;
  if (lastPlace <= exponent) {
    return { value: finite(negative, significand, exponent), inexact: false, increased: false };
  }
  // Dropping yet more leading zeros would change nothing, and the count can be huge.
  const dropped = Math.min(lastPlace - exponent, bitLength(significand) + 1);
  const kept = shifted(significand, -dropped);
  const rest = BigInt.asUintN(dropped, significand);
  const half = shifted(1n, dropped - 1);
  const inexact = rest !== 0n;
  const increased =
    rounding === ROUNDING.NEAREST
      ? rest > half || (rest === half && (kept & 1n) === 1n)
      : inexact && roundsOutward(rounding, negative);
  return { value: finite(negative, increased ? kept + 1n : kept, lastPlace), inexact, increased };
}

/** Records a rounding in the environment, and gives its result. */
export function report(environment: Environment, { value, inexact, increased }: Rounded): Float {
  environment.raise(inexact ? EXCEPTION.INEXACT : 0);
  environment.roundedUp = increased;
  return value;
}

/**
 * Rounds a number to a format. As on x86, tininess is judged after rounding. After an overflow or underflow
 * that is not masked, the result has the format's precision but lies outside its range.
 */
export function round(environment: Environment, format: Format, value: Float): Float {
  if (value.kind !== "finite") {
    return value;
  }
  const unbounded = roundAt(
    value,
    magnitudeOf(value) - (format.precision - 1),
    environment.controls.rounding,
  );
  const magnitude = magnitudeOf(unbounded.value);
  if (magnitude > maximumExponent(format)) {
    environment.raise(EXCEPTION.OVERFLOW);
    if (environment.isMasked(EXCEPTION.OVERFLOW)) {
      return maskedOverflow(environment, format, value.negative);
    }
  } else if (magnitude < minimumExponent(format)) {
    if (environment.isMasked(EXCEPTION.UNDERFLOW)) {
      return maskedUnderflow(environment, format, value);
    }
    environment.raise(EXCEPTION.UNDERFLOW);
  }
  return report(environment, unbounded);
}

function maskedOverflow(environment: Environment, format: Format, negative: boolean): Float {
  const { rounding } = environment.controls;
  const increased = rounding === ROUNDING.NEAREST || roundsOutward(rounding, negative);
  const lastPlace = maximumExponent(format) - (format.precision - 1);
  const value = increased
    ? infinity(negative)
    : finite(negative, shifted(1n, format.precision) - 1n, lastPlace);
  return report(environment, { value, inexact: true, increased });
}

function maskedUnderflow(environment: Environment, format: Format, value: Float): Float {
  const { rounding, flushToZero } = environment.controls;
  const rounded = flushToZero
    ? { value: zero(value.negative), inexact: true, increased: false }
    : roundAt(value, minimumExponent(format) - (format.precision - 1), rounding);
  environment.raise(rounded.inexact ? EXCEPTION.UNDERFLOW : 0);
  return report(environment, rounded);
}
