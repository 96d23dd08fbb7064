/** Arithmetic on ordinary numbers, in 64-bit integers. */

import type { Code } from "../../../../wasm/code.ts";
import * as floats from "../../../../wasm/floats.ts";
import { i32, i64, type Value } from "../../../../wasm/value.ts";
import { ROUNDING } from "../../../float/environment.ts";
import { highProduct } from "../../multiply-divide.ts";
import { STATUS } from "../words.ts";
import {
  BIAS,
  type Extended,
  exponentOf,
  isSmaller,
  select,
  SIGN,
  SIGN_POSITION,
  signOf,
  TOP_BIT,
} from "./extended.ts";
import {
  declineUnless,
  loadControl,
  onOrdinary,
  outcome,
  roughFraction,
  roundedOutcome,
  roundingOf,
  shiftOut,
  type Wide,
} from "./rounding.ts";

function returnZeroIf(code: Code, condition: Value, sign: Value): void {
  code.if(condition, () => code.return(outcome(code, 0, sign)));
}

function addMagnitudes(code: Code, larger: Extended, addend: Wide): Value {
  returnZeroIf(code, larger.significand.isZero(), signOf(larger));
  const sum = larger.significand.add(addend.whole);
  const carry = sum.below(addend.whole);
  const halvedFraction = sum.shiftLeft(63).or(addend.fraction.isNonZero().toI64());
  return roundedOutcome(code, signOf(larger), exponentOf(larger).add(carry), {
    whole: sum.shiftRight(carry).or(TOP_BIT),
    fraction: carry.select(halvedFraction, addend.fraction),
  });
}

function subtractMagnitudes(code: Code, larger: Extended, subtrahend: Wide): Value {
  const low = subtrahend.fraction.negate();
  const high = larger.significand.subtract(subtrahend.whole).subtract(low.isNonZero().toI64());
  code.if(high.or(low).isZero(), () => {
    const sign = roundingOf(loadControl(code)).equal(ROUNDING.DOWN).shiftLeft(SIGN_POSITION);
    code.return(outcome(code, 0, sign));
  });
  declineUnless(code, high.isNonZero());
  const shift = high.leadingZeros();
  return roundedOutcome(code, signOf(larger), exponentOf(larger).subtract(shift.toI32()), {
    whole: high.shiftLeft(shift).or(low.shiftRight(1).shiftRight(shift.not())),
    fraction: low.shiftLeft(shift),
  });
}

function addSigned(code: Code, left: Extended, right: Extended): Value {
  const swap = isSmaller(left, right);
  const [larger, smaller] = [select(swap, right, left), select(swap, left, right)];
  const aligned = shiftOut(smaller.significand, exponentOf(larger).subtract(exponentOf(smaller)));
  code.if(signOf(left).equal(signOf(right)), () => code.return(addMagnitudes(code, larger, aligned)));
  return subtractMagnitudes(code, larger, aligned);
}

export const add = onOrdinary("x87Add", 2, addSigned);

export const subtract = onOrdinary("x87Subtract", 2, (code, left, right) =>
  addSigned(code, left, { ...right, signAndExponent: right.signAndExponent.xor(SIGN) }),
);

export const multiply = onOrdinary("x87Multiply", 2, (code, left, right) => {
  const sign = signOf(left).xor(signOf(right));
  const high = highProduct(left.significand, right.significand);
  const low = left.significand.multiply(right.significand);
  returnZeroIf(code, high.isZero(), sign);
  const shift = high.greaterOrEqual(0);
  const exponent = exponentOf(left)
    .add(exponentOf(right))
    .subtract(shift)
    .add(1 - BIAS);
  return roundedOutcome(code, sign, exponent, {
    whole: high.shiftLeft(shift).or(low.shiftRight(63).and(shift.toI64())),
    fraction: low.shiftLeft(shift),
  });
});

/** One 32-bit digit of a long division (Knuth, algorithm 4.3.1 D), whose estimate is at most 2 too large. */
function divisionStep(upper: Value, nextDigit: Value, divisor: Value): { digit: Value; remainder: Value } {
  const divisorHigh = divisor.shiftRight(32);
  const estimate = upper.divideUnsigned(divisorHigh);
  const available = upper.subtract(estimate.multiply(divisorHigh)).shiftLeft(32).or(nextDigit);
  const needed = estimate.multiply(divisor.toI32().toI64());
  const excess = needed.above(available).select(needed.subtract(available).above(divisor).add(1), 0);
  const digit = estimate.subtract(excess.toI64());
  return { digit, remainder: upper.shiftLeft(32).or(nextDigit).subtract(digit.multiply(divisor)) };
}

export const divide = onOrdinary("x87Divide", 2, (code, left, right) => {
  const sign = signOf(left).xor(signOf(right));
  const divisor = right.significand;
  declineUnless(code, divisor.isNonZero());
  returnZeroIf(code, left.significand.isZero(), sign);
  const halve = left.significand.aboveOrEqual(divisor);
  const droppedBit = left.significand.and(halve.toI64());
  const first = divisionStep(left.significand.shiftRight(halve), droppedBit.shiftLeft(31), divisor);
  const { digit, remainder } = divisionStep(first.remainder, i64(0), divisor);
  return roundedOutcome(
    code,
    sign,
    exponentOf(left)
      .subtract(exponentOf(right))
      .add(halve)
      .add(BIAS - 1),
    {
      whole: first.digit.shiftLeft(32).or(digit),
      fraction: roughFraction(remainder.isNonZero(), remainder.above(divisor.subtract(remainder))),
    },
  );
});

/** `square - root²`, which must not be negative, in two halves. */
function shortfall(square: Wide, root: Value): Wide {
  const low = root.multiply(root);
  const borrow = square.fraction.below(low).toI64();
  return {
    whole: square.whole.subtract(highProduct(root, root)).subtract(borrow),
    fraction: square.fraction.subtract(low),
  };
}

/** The root of a 128-bit integer, or one less: a double's 53 bits, from below, and a step of Newton's method. */
function estimateRoot(square: Wide): Value {
  const { f64, toF64, truncateToI64 } = floats;
  const rough = floats.squareRoot(toF64(square.whole.shiftRight(2)).multiply(f64(2 ** 66)));
  const start = truncateToI64(rough.multiply(f64(2 ** -12)))
    .subtract(2)
    .shiftLeft(12);
  const missing = shortfall(square, start);
  const scaled = toF64(missing.whole.shiftLeft(32).or(missing.fraction.shiftRight(32)));
  return start.add(
    truncateToI64(
      scaled
        .multiply(f64(2 ** 31))
        .divide(rough)
        .subtract(f64(0.5)),
    ),
  );
}

export const squareRoot = onOrdinary("x87SquareRoot", 1, (code, value) => {
  returnZeroIf(code, value.significand.isZero(), signOf(value));
  declineUnless(code, signOf(value).isZero());
  const square = shiftOut(value.significand, exponentOf(value).and(1));
  const estimate = estimateRoot(square);
  const missing = shortfall(square, estimate);
  // (root + 1)² is root² + 2 root + 1, where 2 root can have 65 bits.
  const carry = estimate.shiftRight(63);
  const isShort = missing.whole
    .equal(carry)
    .select(missing.fraction.above(estimate.shiftLeft(1)), missing.whole.above(carry));
  const root = estimate.add(isShort.toI64());
  const rest = shortfall(square, root);
  const aboveHalf = rest.whole.isNonZero().or(rest.fraction.above(root));
  return roundedOutcome(code, i32(0), exponentOf(value).add(BIAS).shiftRight(1), {
    whole: root,
    fraction: roughFraction(rest.fraction.isNonZero(), aboveHalf),
  });
});

/** Gives C0 for less and C3 for equal in place of a sign and exponent. */
export const compare = onOrdinary("x87Compare", 2, (_code, left, right) => {
  const bothZero = left.significand.or(right.significand).isZero();
  const sameSign = signOf(left).equal(signOf(right));
  const sameSize = left.significand.equal(right.significand).and(exponentOf(left).equal(exponentOf(right)));
  const negative = signOf(left).isNonZero();
  const less = sameSign.select(isSmaller(left, right).xor(negative), negative);
  return bothZero.or(sameSign.and(sameSize)).select(i32(STATUS.C3), less.multiply(STATUS.C0));
});
