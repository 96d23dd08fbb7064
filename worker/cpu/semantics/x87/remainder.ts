/** FPREM and FPREM1. */

import { i32 } from "../../../wasm/value.ts";
import type { Semantics } from "../../emit/emitter.ts";
import {
  EXTENDED,
  finite,
  type Float,
  fromInteger,
  magnitudeOf,
  shifted,
  withSign,
  zero,
} from "../../float/format.ts";
import { round } from "../../float/rounding.ts";
import { truncatedRemainder } from "./fast/arithmetic.ts";
import type { FastStack } from "./fast/stack.ts";
import type { Fpu } from "./fpu.ts";
import { instruction } from "./instruction.ts";
import { CONDITION_CODES, QUOTIENT_CONDITIONS, STATUS } from "./words.ts";

type Quotient = "truncated" | "nearest";

/** One instruction finds a quotient of at most this many bits. */
const COMPLETE_BITS = 64;
/** A partial reduction leaves a multiple of this many bits to go, as Intel's and AMD's processors do. */
const PARTIAL_STEP = 32;

function reduce(dividend: Float, divisor: Float, kind: Quotient): { rest: Float; quotient: bigint } {
  const exponent = Math.min(dividend.exponent, divisor.exponent);
  const whole = shifted(dividend.significand, dividend.exponent - exponent);
  const part = shifted(divisor.significand, divisor.exponent - exponent);
  let quotient = whole / part;
  if (kind === "nearest" && 2n * (whole % part) + (quotient & 1n) > part) {
    quotient++;
  }
  const rest = fromInteger(whole - quotient * part, exponent);
  return { rest: withSign(rest, rest.negative !== dividend.negative), quotient };
}

function remainderOf(fpu: Fpu, dividend: Float, divisor: Float, kind: Quotient): Float {
  const { environment } = fpu;
  if (dividend.kind === "infinity" || divisor.kind === "zero") {
    return environment.invalid();
  }
  environment.checkDenormal(dividend, divisor);
  if (!fpu.proceeds) {
    return zero(false);
  }
  fpu.setConditions(CONDITION_CODES, 0);
  if (dividend.kind === "zero" || divisor.kind === "infinity") {
    return round(environment, EXTENDED, dividend);
  }
  const distance = magnitudeOf(dividend) - magnitudeOf(divisor);
  if (distance >= COMPLETE_BITS) {
    const postponed = distance - PARTIAL_STEP - (distance % PARTIAL_STEP);
    fpu.setConditions(STATUS.C2, STATUS.C2);
    const multiple = finite(false, divisor.significand, divisor.exponent + postponed);
    return round(environment, EXTENDED, reduce(dividend, multiple, "truncated").rest);
  }
  const { rest, quotient } = reduce(dividend, divisor, kind);
  QUOTIENT_CONDITIONS.forEach((condition, bit) =>
    fpu.setConditions(condition, shifted(quotient, -bit) & 1n ? condition : 0),
  );
  return round(environment, EXTENDED, rest);
}

function fastRemainder(stack: FastStack): void {
  stack.setConditions(CONDITION_CODES, i32(0));
  stack.replace(0, stack.compute(truncatedRemainder, stack.get(0), stack.get(1)));
}

export function partialRemainder(kind: Quotient): Semantics {
  return instruction({
    exact(fpu) {
      const [dividend, divisor] = [fpu.get(0), fpu.get(1)];
      fpu.setConditions(STATUS.C2, 0);
      fpu.set(
        0,
        fpu.environment.propagateNan(dividend, divisor) ?? remainderOf(fpu, dividend, divisor, kind),
      );
    },
    fast: kind === "truncated" ? fastRemainder : undefined,
  });
}
