/** Divides 128 bits by 64, by Knuth's algorithm D with 32-bit digits. */

import type { Value } from "../../wasm/value.ts";
import { lowHalf } from "../emit/integers.ts";

const DIGIT_BITS = 32;

/** One digit of the quotient of `upper` followed by the digit `next`. The divisor's top bit is set. */
function quotientDigit(upper: Value, next: Value, divisor: Value): Value {
  const leading = divisor.shiftRight(DIGIT_BITS);
  const estimate = upper.divideUnsigned(leading);
  const available = upper.subtract(estimate.multiply(leading)).shiftLeft(DIGIT_BITS).or(next);
  const needed = estimate.multiply(lowHalf(divisor));
  // The estimate is at most two too large.
  const excess = needed.subtract(available).above(divisor).toI64().add(1);
  return estimate.subtract(needed.above(available).select(excess, 0));
}

/** The quotient of `high`:`low`. `high` must be below the divisor. */
export function wideQuotient(high: Value, low: Value, divisor: Value): Value {
  const shift = divisor.leadingZeros();
  const scaled = divisor.shiftLeft(shift);
  const upper = high.shiftLeft(shift).or(low.shiftRight(1).shiftRight(shift.xor(63)));
  const lower = low.shiftLeft(shift);
  const first = quotientDigit(upper, lower.shiftRight(DIGIT_BITS), scaled);
  const rest = upper.shiftLeft(DIGIT_BITS).or(lower.shiftRight(DIGIT_BITS)).subtract(first.multiply(scaled));
  return first.shiftLeft(DIGIT_BITS).or(quotientDigit(rest, lowHalf(lower), scaled));
}
