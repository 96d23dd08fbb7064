/**
 * Wasm's floats round to nearest and report nothing. They give x86's result, and leave MXCSR as x86 would, if
 * the operands rule out every exception but "inexact", and that one is either absent, or masked and flagged
 * already. These are the tests for that. Whatever fails them goes to `flagged-path.ts` or, failing that,
 * to `sse-operations.ts`.
 */

import {
  F32X4,
  F64X2,
  type FloatLanes,
  filledWith,
  I32X4,
  I64X2,
  V128,
  zeroVector,
} from "../../../wasm/simd.ts";
import { i32, type Value } from "../../../wasm/value.ts";
import type { Emitter } from "../../emit/emitter.ts";
import type { Helper } from "../../emit/helper.ts";
import type { Operand } from "../../emit/operand.ts";
import { EXCEPTION } from "../../float/environment.ts";
import { DOUBLE, maximumExponent, minimumExponent, SINGLE } from "../../float/format.ts";
import type { Packing } from "../../float/sse-operations.ts";
import { MXCSR, SSE_OPERANDS } from "../../float/sse-unit.ts";
import { STATE } from "../../state.ts";
import { blend, interleave } from "./lanes.ts";
import { enterMmxAtOnce } from "./mmx.ts";

export interface Layout extends Packing {
  readonly floats: FloatLanes;
  /** The same lanes as integers. */
  readonly bits: typeof I32X4 | typeof I64X2;
}

/** Packed or scalar, singles or doubles, as in the instructions' names. */
export const PS: Layout = { format: SINGLE, floats: F32X4, bits: I32X4, count: 4 };
export const PD: Layout = { format: DOUBLE, floats: F64X2, bits: I64X2, count: 2 };
export const SS: Layout = { ...PS, count: 1 };
export const SD: Layout = { ...PD, count: 1 };
export const TWO_SINGLES: Layout = { ...PS, count: 2 };

/** Sets the top bit of each lane that the fast path cannot take. */
export type Screen = (layout: Layout, vector: Value) => Value;

const SIGN_32 = 0x8000_0000;
const INEXACT_MASKED_AND_FLAGGED = EXCEPTION.INEXACT | (EXCEPTION.INEXACT << MXCSR.MASKS_SHIFT);

export function powerOfTwo({ format, bits }: Layout, exponent: number): Value {
  return filledWith(bits, BigInt(exponent + maximumExponent(format)) << BigInt(format.precision - 1));
}

export function signBit({ bits }: Layout): bigint {
  return 1n << BigInt(8 * bits.size - 1);
}

/** Passes zeros, and magnitudes from `2 ** lowest` to just below `2 ** limit`. */
export function outsideRange(layout: Layout, vector: Value, lowest: number, limit: number): Value {
  const { format, floats } = layout;
  // Doubling a lane's top 32 bits drops the sign. The bias then lets one signed comparison test both ends.
  const exponentUnit = 2 ** (32 - format.exponentBits);
  const bias = SIGN_32 - (lowest + maximumExponent(format)) * exponentUnit;
  const highest = SIGN_32 + (limit - lowest) * exponentUnit - 1;
  const biased = I32X4.add(I32X4.add(vector, vector), filledWith(I32X4, bias));
  return V128.andNot(I32X4.greater(biased, filledWith(I32X4, highest)), floats.equal(vector, zeroVector()));
}

export function nanOrDenormal(layout: Layout, vector: Value): Value {
  const { format, floats } = layout;
  const isLarge = floats.lessOrEqual(powerOfTwo(layout, minimumExponent(format)), floats.absolute(vector));
  return V128.andNot(floats.notEqual(vector, zeroVector()), isLarge);
}

/** An i32 with a bit for each of the layout's lanes whose top bit is set. */
export function lanesIn({ bits, count }: Layout, mask: Value): Value {
  const signs = bits.signs(mask);
  return count === bits.count ? signs : signs.and((1 << count) - 1);
}

/** An i32 that is not zero if the screen stops a lane of either operand. */
export function screenBoth(layout: Layout, screen: Screen, left: Value, right: Value): Value {
  if (layout.count === 1) {
    return lanesIn({ ...layout, count: 2 }, screen(layout, interleave(layout.bits, left, right)));
  }
  return lanesIn(layout, screen(layout, left).or(screen(layout, right)));
}

/** The layout's lanes from `result`, and any others from `kept`. */
export function merge({ bits, count }: Layout, kept: Value, result: Value): Value {
  return count === bits.count ? result : blend(bits, kept, result, (1 << count) - 1);
}

/** Each is an i32 that is not zero if the thing is so. */
export interface Doubts {
  readonly stopped?: Value;
  /** It may err towards "inexact". It is computed only if MXCSR has yet to hear of an inexact result. */
  readonly inexact?: Value;
  readonly ignoresRoundingMode?: boolean;
}

export function needsExactPath(cpu: Emitter, doubts: Doubts): Value {
  const { stopped = i32(0), inexact, ignoresRoundingMode } = doubts;
  const mxcsr = cpu.get(STATE.mxcsr);
  const roundingBits = ignoresRoundingMode ? 0 : MXCSR.RC;
  const unfit = stopped.or(mxcsr.and(roundingBits));
  if (!inexact) {
    return unfit;
  }
  const unusual = stopped.or(
    mxcsr.and(roundingBits | INEXACT_MASKED_AND_FLAGGED).xor(INEXACT_MASKED_AND_FLAGGED),
  );
  return cpu.code.choose(
    "i32",
    unusual,
    () => unfit.or(inexact),
    () => i32(0),
  );
}

/** Within a slow path: gives `left` with the lanes that the helper computes replaced. */
export function computeExactly(cpu: Emitter, exact: Helper, left: Value, right: Value, control = 0): Value {
  cpu.code.store("v128", SSE_OPERANDS.left, left);
  cpu.code.store("v128", SSE_OPERANDS.right, right);
  cpu.call(exact, i32(control));
  return cpu.code.load("v128", SSE_OPERANDS.left);
}

export interface Attempt {
  readonly result: Value;
  /** An i32 that is not zero if the result cannot be used. */
  readonly failed: Value;
}

export interface Outcome extends Attempt {
  readonly retry?: () => Attempt;
  readonly exact: Helper;
  readonly left: Value;
  readonly right: Value;
  readonly control?: number;
  readonly usesMmx?: boolean;
}

/** Stores the first result that can be used: the fast one, that of `retry`, or the exact one. */
export function storeOutcome(cpu: Emitter, target: Operand, outcome: Outcome): void {
  const { result, failed, retry, exact, left, right, control, usesMmx } = outcome;
  cpu.divertIf(failed, () => {
    if (retry) {
      storeOutcome(cpu, target, { ...outcome, ...retry(), retry: undefined });
      return;
    }
    if (usesMmx) {
      enterMmxAtOnce(cpu);
    }
    cpu.storeVector(target, computeExactly(cpu, exact, left, right, control));
  });
  cpu.storeVector(target, result);
}
