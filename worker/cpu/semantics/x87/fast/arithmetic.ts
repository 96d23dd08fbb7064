/** Arithmetic on ordinary numbers, in 64-bit integers. */

import type { Code } from "../../../../wasm/code.ts";
import * as floats from "../../../../wasm/floats.ts";
import { i32, type Value } from "../../../../wasm/value.ts";
import { ROUNDING } from "../../../float/environment.ts";
import { EXTENDED } from "../../../float/format.ts";
import { divideNormalized } from "../../long-division.ts";
import { highProduct } from "../../multiply-divide.ts";
import { QUOTIENT_CONDITIONS, STATUS } from "../words.ts";
import {
  BIAS,
  type Extended,
  exponentOf,
  INTEGER_EXPONENT,
  isInfinite,
  isNormalExponent,
  isSmaller,
  isZero,
  select,
  SIGN,
  SIGN_POSITION,
  signOf,
  TOP_BIT,
} from "./extended.ts";
import {
  declineAbnormalUnless,
  declineUnless,
  onExtended,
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

export const divide = onOrdinary("x87Divide", 2, (code, left, right) => {
  const sign = signOf(left).xor(signOf(right));
  const divisor = right.significand;
  declineUnless(code, divisor.isNonZero());
  returnZeroIf(code, left.significand.isZero(), sign);
  const halve = left.significand.aboveOrEqual(divisor);
  const whole = left.significand.shiftRight(halve);
  const fraction = left.significand.and(halve.toI64()).shiftLeft(63);
  const { quotient, remainder } = divideNormalized(whole, fraction, divisor);
  const exponent = exponentOf(left).subtract(exponentOf(right)).add(halve);
  return roundedOutcome(code, sign, exponent.add(BIAS - 1), {
    whole: quotient,
    fraction: roughFraction(remainder.isNonZero(), remainder.above(divisor.subtract(remainder))),
  });
});

/** FPREM, where it completes at once. */
export const truncatedRemainder = onOrdinary("x87Remainder", 2, (code, dividend, divisor) => {
  const distance = exponentOf(dividend).subtract(exponentOf(divisor));
  declineUnless(code, divisor.significand.isNonZero().and(distance.less(64)));
  code.if(distance.less(0), () => code.return(outcome(code, dividend.significand, dividend.signAndExponent)));
  const { whole, fraction } = shiftOut(dividend.significand, i32(64).subtract(distance));
  const { quotient, remainder } = divideNormalized(whole, fraction, divisor.significand);
  const conditions = QUOTIENT_CONDITIONS.reduce(
    (all, condition, bit) => all.or(quotient.bit(bit).multiply(condition)),
    i32(0),
  );
  const shift = remainder.leadingZeros();
  const exponent = exponentOf(divisor).subtract(shift.toI32());
  declineUnless(code, exponent.greater(0));
  return outcome(
    code,
    remainder.shiftLeft(shift),
    signOf(dividend).or(remainder.isZero().select(i32(0), exponent)),
    conditions,
  );
});

export const scale = onOrdinary("x87Scale", 2, (code, value, power) => {
  returnZeroIf(code, value.significand.isZero(), signOf(value));
  declineUnless(code, exponentOf(power).below(BIAS + EXTENDED.exponentBits));
  const distance = shiftOut(
    power.significand,
    i32(INTEGER_EXPONENT).subtract(exponentOf(power)),
  ).whole.toI32();
  const exponent = exponentOf(value).add(signOf(power).select(distance.negate(), distance));
  declineUnless(code, isNormalExponent(EXTENDED, exponent));
  return outcome(code, value.significand, signOf(value).or(exponent));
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
export const compare = onExtended("x87Compare", 2, (code, left, right) => {
  for (const operand of [left, right]) {
    declineAbnormalUnless(code, operand, isZero(operand).or(isInfinite(operand)));
  }
  const bothZero = left.significand.or(right.significand).isZero();
  const sameSign = signOf(left).equal(signOf(right));
  const sameSize = left.significand.equal(right.significand).and(exponentOf(left).equal(exponentOf(right)));
  const negative = signOf(left).isNonZero();
  const less = sameSign.select(isSmaller(left, right).xor(negative), negative);
  return bothZero.or(sameSign.and(sameSize)).select(i32(STATUS.C3), less.multiply(STATUS.C0));
});
