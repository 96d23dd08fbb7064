/** Divides 128 bits by 64, by Knuth's algorithm D with 32-bit digits. */

import type { Value } from "../../wasm/value.ts";
import { lowHalf } from "../emit/integers.ts";

const DIGIT_BITS = 32;

export interface Division {
  readonly quotient: Value;
  readonly remainder: Value;
}

/** Divides `upper` followed by the digit `next`, which gives one digit. */
function divideStep(upper: Value, next: Value, divisor: Value): Division {
  const leading = divisor.shiftRight(DIGIT_BITS);
  const estimate = upper.divideUnsigned(leading);
  const available = upper.subtract(estimate.multiply(leading)).shiftLeft(DIGIT_BITS).or(next);
  const needed = estimate.multiply(lowHalf(divisor));
  // The estimate is at most two too large.
  const excess = needed.subtract(available).above(divisor).toI64().add(1);
  const quotient = estimate.subtract(needed.above(available).select(excess, 0));
  return { quotient, remainder: upper.shiftLeft(DIGIT_BITS).or(next).subtract(quotient.multiply(divisor)) };
}

/** Divides `high`:`low`. The divisor must have its top bit set, and be above `high`. */
export function divideNormalized(high: Value, low: Value, divisor: Value): Division {
  const first = divideStep(high, low.shiftRight(DIGIT_BITS), divisor);
  const { quotient, remainder } = divideStep(first.remainder, lowHalf(low), divisor);
  return { quotient: first.quotient.shiftLeft(DIGIT_BITS).or(quotient), remainder };
}

/** The quotient of `high`:`low`. `high` must be below the divisor. */
export function wideQuotient(high: Value, low: Value, divisor: Value): Value {
  const shift = divisor.leadingZeros();
  const upper = high.shiftLeft(shift).or(low.shiftRight(1).shiftRight(shift.xor(63)));
  return divideNormalized(upper, low.shiftLeft(shift), divisor.shiftLeft(shift)).quotient;
}
