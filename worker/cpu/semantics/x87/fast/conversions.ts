/** Conversions of ordinary numbers that may have to round. */

import type { Code } from "../../../../wasm/code.ts";
import type { Routine } from "../../../../wasm/routine.ts";
import { i32, type Value } from "../../../../wasm/value.ts";
import { DOUBLE, type Format, maximumExponent, SINGLE } from "../../../float/format.ts";
import { CONTROL } from "../words.ts";
import {
  BIAS,
  type Extended,
  exponentOf,
  fromMagnitude,
  INTEGER_EXPONENT,
  isInfinite,
  isNormal,
  isNormalExponent,
  isQuietNan,
  isZero,
  SIGN_POSITION,
  signOf,
} from "./extended.ts";
import {
  declineUnless,
  loadControl,
  onExtended,
  onOrdinary,
  outcome,
  roundWide,
  shiftOut,
} from "./rounding.ts";

function narrowing(format: Format): Routine {
  const { precision, exponentBits } = format;
  return onExtended(`x87Narrow${precision}`, 1, (code, value) => {
    const signPosition = precision - 1 + exponentBits;
    const signBit = signOf(value)
      .toI64()
      .shiftLeft(signPosition - SIGN_POSITION);
    code.ifUnlikely(isNormal(value).isZero(), () => {
      declineUnless(code, isZero(value).or(isInfinite(value)).or(isQuietNan(value)));
      // The integer bit, copied, makes an exponent of all ones or all zeros.
      const magnitude = value.significand.shiftRightSigned(exponentBits - 1).shiftRight(64 - signPosition);
      code.return(outcome(code, signBit.or(magnitude), i32(0)));
    });
    const { whole, status } = roundWide(code, loadControl(code), signOf(value), {
      whole: value.significand.shiftRight(64 - precision),
      fraction: value.significand.shiftLeft(precision),
    });
    const biased = exponentOf(value).add(maximumExponent(format) - BIAS);
    const carry = whole.shiftRight(precision).toI32();
    declineUnless(code, isNormalExponent(format, biased.add(carry)));
    // The integer bit, or the carry out of it, adds to the exponent.
    const magnitude = biased
      .subtract(1)
      .toI64Signed()
      .shiftLeft(precision - 1)
      .add(whole);
    return outcome(code, signBit.or(magnitude), i32(0), status);
  });
}

/** By the size of the result, whose bits they give. */
export const TO_FLOAT: Readonly<Record<number, Routine>> = { 4: narrowing(SINGLE), 8: narrowing(DOUBLE) };

/** For numbers below 2⁶³. */
function roundMagnitude(code: Code, control: Value, value: Extended): { whole: Value; status: Value } {
  const fractionBits = i32(INTEGER_EXPONENT).subtract(exponentOf(value));
  declineUnless(code, fractionBits.greater(0));
  return roundWide(code, control, signOf(value), shiftOut(value.significand, fractionBits));
}

function toInteger(size: number, truncates: boolean): Routine {
  return onOrdinary(`x87${truncates ? "Truncate" : "Round"}To${8 * size}`, 1, (code, value) => {
    const control = loadControl(code).or(truncates ? CONTROL.ROUNDING : 0);
    const { whole, status } = roundMagnitude(code, control, value);
    declineUnless(code, whole.shiftRight(8 * size - 1).isZero());
    return outcome(code, signOf(value).select(whole.negate(), whole), i32(0), status);
  });
}

function toIntegers(truncates: boolean): Readonly<Record<number, Routine>> {
  return Object.fromEntries([2, 4, 8].map((size) => [size, toInteger(size, truncates)]));
}

export const ROUND_TO_INTEGER = toIntegers(false);
export const TRUNCATE_TO_INTEGER = toIntegers(true);

export const roundToIntegral = onOrdinary("x87RoundToIntegral", 1, (code, value) => {
  const { whole, status } = roundMagnitude(code, loadControl(code), value);
  const { significand, signAndExponent } = fromMagnitude(signOf(value), whole);
  return outcome(code, significand, signAndExponent, status);
});
