/** Extended numbers in Wasm. The fast paths compute only on ordinary ones: zeros and normal numbers. */

import type { Code } from "../../../../wasm/code.ts";
import { i32, i64, type Value } from "../../../../wasm/value.ts";
import type { Pointer } from "../../../emit/emitter.ts";
import { EXTENDED, type Format, maximumExponent } from "../../../float/format.ts";
import { EXPONENT_OFFSET } from "../words.ts";

export interface Extended {
  /** An i64. */
  readonly significand: Value;
  /** An i32 whose low 16 bits are the sign and the biased exponent. */
  readonly signAndExponent: Value;
}

export const SIGN_POSITION = 15;
export const SIGN = 1 << SIGN_POSITION;
const EXPONENT_MASK = SIGN - 1;
export const BIAS = maximumExponent(EXTENDED);
/** The biased exponent of a significand that stands for itself. */
export const INTEGER_EXPONENT = BIAS + 63;
export const TOP_BIT = 1n << 63n;

export function loadExtended(code: Code, { address, offset }: Pointer): Extended {
  return {
    significand: code.load("i64", address, offset),
    signAndExponent: code.load("u16", address, offset + EXPONENT_OFFSET),
  };
}

export function storeExtended(code: Code, { address, offset }: Pointer, value: Extended): void {
  code.store("i64", address, value.significand, offset);
  code.store("u16", address, value.signAndExponent, offset + EXPONENT_OFFSET);
}

export function constant(bits: bigint): Extended {
  return { significand: i64(bits), signAndExponent: i32(bits >> 64n) };
}

export function exponentOf(value: Extended): Value {
  return value.signAndExponent.and(EXPONENT_MASK);
}

/** `SIGN` or 0. */
export function signOf(value: Extended): Value {
  return value.signAndExponent.and(SIGN);
}

export function select(condition: Value, whenTrue: Extended, whenFalse: Extended): Extended {
  return {
    significand: condition.select(whenTrue.significand, whenFalse.significand),
    signAndExponent: condition.select(whenTrue.signAndExponent, whenFalse.signAndExponent),
  };
}

export function isNormalExponent(format: Format, biased: Value): Value {
  return biased.subtract(1).below(2 * maximumExponent(format));
}

export function isNormal(value: Extended): Value {
  return isNormalExponent(EXTENDED, exponentOf(value)).and(value.significand.less(0));
}

export function isZero(value: Extended): Value {
  return value.significand.or(exponentOf(value).toI64()).isZero();
}

export function isInfinite(value: Extended): Value {
  return exponentOf(value).equal(EXPONENT_MASK).and(value.significand.equal(TOP_BIT));
}

export function isQuietNan(value: Extended): Value {
  return exponentOf(value).equal(EXPONENT_MASK).and(value.significand.shiftRight(62).equal(3));
}

/** Compares the absolute values of ordinary or infinite numbers. */
export function isSmaller(left: Extended, right: Extended): Value {
  const [leftExponent, rightExponent] = [exponentOf(left), exponentOf(right)];
  return leftExponent
    .equal(rightExponent)
    .select(left.significand.below(right.significand), leftExponent.below(rightExponent));
}

/** From a `sign` of `SIGN` or 0 and an unsigned i64. */
export function fromMagnitude(sign: Value, magnitude: Value): Extended {
  const shift = magnitude.leadingZeros();
  const exponent = magnitude.isZero().select(i32(0), i32(INTEGER_EXPONENT).subtract(shift.toI32()));
  return { significand: magnitude.shiftLeft(shift), signAndExponent: sign.or(exponent) };
}

/** From a signed i64. */
export function fromInteger(integer: Value): Extended {
  const negative = integer.less(0);
  return fromMagnitude(negative.shiftLeft(SIGN_POSITION), negative.select(integer.negate(), integer));
}

/** From a single's or a double's bits, as an i64. It `isPlain` unless it is denormal or a signaling NaN. */
export function widen(format: Format, bits: Value): { value: Extended; isPlain: Value } {
  const { precision, exponentBits } = format;
  const allOnes = (1 << exponentBits) - 1;
  const signPosition = precision - 1 + exponentBits;
  const sign = bits.shiftRight(signPosition).toI32().shiftLeft(SIGN_POSITION);
  const biased = bits
    .shiftRight(precision - 1)
    .toI32()
    .and(allOnes);
  const fraction = bits.shiftLeft(65 - precision);
  const isSpecial = biased.equal(allOnes);
  const exponent = isSpecial.select(i32(EXPONENT_MASK), biased.add(BIAS - maximumExponent(format)));
  const nonZero: Extended = {
    significand: fraction.shiftRight(1).or(TOP_BIT),
    signAndExponent: sign.or(exponent),
  };
  return {
    value: select(biased, nonZero, { significand: i64(0), signAndExponent: sign }),
    isPlain: biased.select(isSpecial.and(fraction.greater(0)).isZero(), fraction.isZero()),
  };
}
