/**
 * A second chance, in the interpreter, for what the fast path turns away: infinities, NaNs, denormals and
 * extreme magnitudes. A program that meets one tends to meet many, and after the first, MXCSR already has
 * their flags. Wasm's result is then still good, which is far cheaper than soft-float.
 */

import { filledWith, V128, zeroVector } from "../../../wasm/simd.ts";
import { i32, type Value } from "../../../wasm/value.ts";
import type { Emitter } from "../../emit/emitter.ts";
import { EXCEPTION } from "../../float/environment.ts";
import { maximumExponent, minimumExponent } from "../../float/format.ts";
import type { ComparisonKind } from "../../float/sse-operations.ts";
import { MXCSR } from "../../float/sse-unit.ts";
import { STATE } from "../../state.ts";
import { type Layout, lanesIn, powerOfTwo, signBit } from "./fast-path.ts";

/** For each exception, a mask of the lanes that may raise it. */
export type Hazards = Partial<Record<keyof typeof EXCEPTION, Value>>;

/** The control bits with which an exception's cause also changes the result. */
const SPOILERS: Partial<Record<keyof typeof EXCEPTION, number>> = {
  DENORMAL: MXCSR.DAZ,
  UNDERFLOW: MXCSR.FTZ,
  INEXACT: MXCSR.RC,
};

/** Not zero unless every hazard is masked and flagged, and leaves the result as Wasm has it. */
export function hasNewHazard(cpu: Emitter, layout: Layout, hazards: Hazards): Value {
  const mxcsr = cpu.get(STATE.mxcsr);
  let result = i32(0);
  for (const [name, lanes] of Object.entries(hazards) as [keyof Hazards, Value][]) {
    const wanted = EXCEPTION[name] | (EXCEPTION[name] << MXCSR.MASKS_SHIFT);
    const isNew = mxcsr.and(wanted | (SPOILERS[name] ?? 0)).notEqual(wanted);
    result = result.or(isNew.select(lanesIn(layout, lanes), 0));
  }
  return result;
}

function quietBit({ format }: Layout): bigint {
  return 1n << BigInt(format.precision - 2);
}

function infinity(layout: Layout): Value {
  return powerOfTwo(layout, maximumExponent(layout.format) + 1);
}

function leastNormal(layout: Layout): Value {
  return powerOfTwo(layout, minimumExponent(layout.format));
}

export function isNan({ floats }: Layout, vector: Value): Value {
  return floats.notEqual(vector, vector);
}

function isSignaling(layout: Layout, vector: Value): Value {
  const { bits } = layout;
  return isNan(layout, vector).and(bits.equal(vector.and(filledWith(bits, quietBit(layout))), zeroVector()));
}

function isNonZero({ floats }: Layout, vector: Value): Value {
  return floats.notEqual(vector, zeroVector());
}

function isBelow({ floats }: Layout, vector: Value, magnitude: Value): Value {
  return floats.less(floats.absolute(vector), magnitude);
}

export function isDenormal(layout: Layout, vector: Value): Value {
  return isBelow(layout, vector, leastNormal(layout)).and(isNonZero(layout, vector));
}

/** Wasm leaves the bits of a NaN result open. x86 quiets the first NaN operand, or makes a negative NaN. */
export function withX86Nans(layout: Layout, left: Value, right: Value, result: Value): Value {
  const { bits } = layout;
  const invalid = infinity(layout).or(filledWith(bits, signBit(layout)));
  const nan = V128.select(isNan(layout, left), left, V128.select(isNan(layout, right), right, invalid));
  return V128.select(isNan(layout, result), nan.or(filledWith(bits, quietBit(layout))), result);
}

export function comparisonHazards(
  layout: Layout,
  left: Value,
  right: Value,
  kind: ComparisonKind,
): Required<Pick<Hazards, "INVALID" | "DENORMAL">> {
  const isInvalid = kind === "quiet" ? isSignaling : isNan;
  return {
    INVALID: isInvalid(layout, left).or(isInvalid(layout, right)),
    DENORMAL: isDenormal(layout, left).or(isDenormal(layout, right)),
  };
}

export function arithmeticHazards(layout: Layout, left: Value, right: Value, result: Value): Hazards {
  const { floats } = layout;
  const { INVALID, DENORMAL } = comparisonHazards(layout, left, right, "quiet");
  const makesNan = V128.andNot(isNan(layout, result), isNan(layout, left).or(isNan(layout, right)));
  const bothFinite = isBelow(layout, left, infinity(layout)).and(isBelow(layout, right, infinity(layout)));
  const mayRound = bothFinite.and(isNonZero(layout, left)).and(isNonZero(layout, right));
  const makesInfinity = bothFinite.and(floats.equal(floats.absolute(result), infinity(layout)));
  const isTiny = floats.lessOrEqual(floats.absolute(result), leastNormal(layout));
  return {
    INVALID: INVALID.or(makesNan),
    DENORMAL,
    DIVIDE_BY_ZERO: V128.andNot(makesInfinity, mayRound),
    OVERFLOW: makesInfinity.and(mayRound),
    UNDERFLOW: isTiny.and(mayRound).or(isDenormal(layout, result)),
    INEXACT: mayRound,
  };
}
