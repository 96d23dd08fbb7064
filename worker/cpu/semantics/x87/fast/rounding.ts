/**
 * What the fast paths' routines share. Each takes extended numbers and gives an outcome: `DECLINED`, or the
 * result's sign and exponent below the bits to set in the status word. It leaves the result's other 64 bits
 * at `OUTCOME_BITS`, and changes nothing else.
 */

import type { Code } from "../../../../wasm/code.ts";
import { type Routine, routine } from "../../../../wasm/routine.ts";
import { i32, i64, type Term, type Value } from "../../../../wasm/value.ts";
import { EXCEPTION, ROUNDING } from "../../../float/environment.ts";
import { EXTENDED } from "../../../float/format.ts";
import { SCRATCH } from "../../../scratch.ts";
import { STATE } from "../../../state.ts";
import { CONTROL, PRECISION_SHIFT, PRECISIONS, ROUNDING_SHIFT, STATUS } from "../words.ts";
import { type Extended, isNormal, isNormalExponent, isZero, TOP_BIT } from "./extended.ts";

export const OUTCOME_BITS = SCRATCH.x87Outcome;
export const OUTCOME_STATUS_SHIFT = 16;
export const DECLINED = -1;

/** 128 bits, with the binary point between the halves. The last bit may stand for all that would follow it. */
export interface Wide {
  readonly whole: Value;
  readonly fraction: Value;
}

export function declineUnless(code: Code, condition: Value): void {
  code.ifUnlikely(condition.isZero(), () => code.return(i32(DECLINED)));
}

type Body = (code: Code, ...operands: Extended[]) => Value;

export function onExtended(name: string, count: number, build: Body): Routine {
  const parameters = Array.from({ length: count }, () => ["i64", "i32"] as const).flat();
  return routine(name, { parameters, result: "i32" }, (code, ...values) => {
    const operands = Array.from({ length: count }, (_, index) => ({
      significand: values[2 * index],
      signAndExponent: values[2 * index + 1],
    }));
    return build(code, ...operands);
  });
}

/** A routine that declines any operand that is not ordinary. */
export function onOrdinary(name: string, count: number, build: Body): Routine {
  return onExtended(name, count, (code, ...operands) => {
    for (const operand of operands) {
      declineAbnormalUnless(code, operand, isZero(operand));
    }
    return build(code, ...operands);
  });
}

export function declineAbnormalUnless(code: Code, operand: Extended, acceptable: Value): void {
  code.ifUnlikely(isNormal(operand).isZero(), () => declineUnless(code, acceptable));
}

export function outcome(code: Code, bits: Term, signAndExponent: Value, status: Value = i32(0)): Value {
  code.store("i64", OUTCOME_BITS, bits);
  return signAndExponent.or(status.shiftLeft(OUTCOME_STATUS_SHIFT));
}

export function loadControl(code: Code): Value {
  return code.load("u16", STATE.x87Control.address);
}

export function roundingOf(control: Value): Value {
  return control.and(CONTROL.ROUNDING).shiftRight(ROUNDING_SHIFT);
}

/** The bits that a shift right by 0 to 63 drops, at the top of an i64. */
function droppedBy(bits: Value, count: Value): Value {
  return bits.shiftLeft(1).shiftLeft(count.not());
}

/** `significand / 2 ** count`, for any count that is not negative. */
export function shiftOut(significand: Value, count: Value): Wide {
  const limited = count.below(127).select(count, 127);
  const kept = significand.shiftRight(limited);
  const dropped = droppedBy(significand, limited);
  const isNear = limited.below(64);
  return {
    whole: isNear.select(kept, 0),
    fraction: isNear.select(dropped, kept.or(dropped.isNonZero().toI64())),
  };
}

/** Rounds to a whole number, which may wrap to 0. Declines an inexact result unless that is masked. */
export function roundWide(
  code: Code,
  control: Value,
  sign: Value,
  { whole, fraction }: Wide,
): { whole: Value; status: Value } {
  const inexact = fraction.isNonZero();
  declineUnless(code, control.hasAny(EXCEPTION.INEXACT).aboveOrEqual(inexact));
  const rounding = roundingOf(control);
  const outward = rounding.equal(sign.select(i32(ROUNDING.DOWN), ROUNDING.UP));
  const increased = rounding.select(outward.and(inexact), fraction.or(whole.and(1)).above(TOP_BIT));
  const status = inexact.multiply(EXCEPTION.INEXACT).or(increased.multiply(STATUS.C1));
  return { whole: whole.add(increased.toI64()), status };
}

/** For each value of PC, a byte that counts the significand's unused bits. */
const UNUSED_BITS = PRECISIONS.reduce(
  (bytes, precision, index) => bytes | ((64 - precision) << (8 * index)),
  0,
);

/** The outcome for a significand whose top bit is set, under precision control. */
export function roundedOutcome(code: Code, sign: Value, exponent: Value, { whole, fraction }: Wide): Value {
  const control = loadControl(code);
  const unused = i32(UNUSED_BITS)
    .shiftRight(control.and(CONTROL.PRECISION).shiftRight(PRECISION_SHIFT - 3))
    .and(0xff);
  const rounded = roundWide(code, control, sign, {
    whole: whole.shiftRight(unused),
    fraction: unused.select(droppedBy(whole, unused).or(fraction.isNonZero().toI64()), fraction),
  });
  const significand = rounded.whole.shiftLeft(unused);
  const finalExponent = exponent.add(significand.isZero());
  declineUnless(code, isNormalExponent(EXTENDED, finalExponent));
  return outcome(code, significand.or(TOP_BIT), sign.or(finalExponent), rounded.status);
}

/** A fraction that rounds as any would that is known only to be inexact, and above a half or below it. */
export function roughFraction(inexact: Value, aboveHalf: Value): Value {
  return aboveHalf.select(i64(TOP_BIT + 1n), inexact.toI64());
}
