/** The special cases of the transcendental instructions, from their tables in the SDM, volume 2. */

import type { Semantics } from "../../emit/emitter.ts";
import {
  angleOf,
  cosine,
  exp2MinusOne,
  log2,
  ONE,
  product,
  QUARTER_PI,
  sine,
  sum,
  tangent,
} from "../../float/elementary.ts";
import { type Environment, EXCEPTION } from "../../float/environment.ts";
import {
  EXTENDED,
  type Float,
  fromInteger,
  infinity,
  magnitudeOf,
  minimumExponent,
  withSign,
  zero,
} from "../../float/format.ts";
import { round } from "../../float/rounding.ts";
import { compareMagnitudes } from "../../float/soft-float.ts";
import { instruction } from "./instruction.ts";
import { STATUS } from "./words.ts";

/** Rounds a result that counts as inexact even where it happens to fit. */
function approximate(environment: Environment, value: Float): Float {
  const rounded = round(environment, EXTENDED, value);
  const isTiny =
    value.kind === "finite" && rounded.kind === "finite" && magnitudeOf(rounded) < minimumExponent(EXTENDED);
  environment.raise(isTiny ? EXCEPTION.INEXACT | EXCEPTION.UNDERFLOW : EXCEPTION.INEXACT);
  return rounded;
}

function powerMinusOne(environment: Environment, x: Float): Float {
  if (x.kind !== "finite") {
    return x.kind === "infinity" && x.negative ? withSign(ONE, true) : x;
  }
  environment.checkDenormal(x);
  const excess = compareMagnitudes(x, ONE);
  if (excess < 0) {
    return approximate(environment, exp2MinusOne(x));
  }
  // Beyond 1 the result is undefined, and processors give the operand back.
  return approximate(environment, excess === 0 && x.negative ? fromInteger(-1n, -1) : x);
}

export const twoToThePowerMinusOne = instruction({
  exact(fpu) {
    const x = fpu.get(0);
    fpu.set(0, fpu.environment.propagateNan(x) ?? powerMinusOne(fpu.environment, x));
  },
});

/** Replaces x in ST(0) and y in ST(1) by one result. */
function binary(compute: (environment: Environment, x: Float, y: Float) => Float): Semantics {
  return instruction({
    exact(fpu) {
      const [x, y] = [fpu.get(0), fpu.get(1)];
      fpu.set(1, fpu.environment.propagateNan(x, y) ?? compute(fpu.environment, x, y));
      fpu.pop();
    },
  });
}

function timesLogarithm(environment: Environment, x: Float, y: Float, logarithm: Float): Float {
  const kinds = [y.kind, logarithm.kind];
  if (kinds.includes("infinity") && kinds.includes("zero")) {
    return environment.invalid();
  }
  environment.checkDenormal(x, y);
  const negative = y.negative !== logarithm.negative;
  if (kinds.includes("infinity")) {
    return infinity(negative);
  }
  return kinds.includes("zero") ? zero(negative) : approximate(environment, product(y, logarithm));
}

export const logarithm = binary((environment, x, y) => {
  if (x.kind === "zero") {
    environment.raise(y.kind === "finite" ? EXCEPTION.DIVIDE_BY_ZERO : 0);
    return y.kind === "zero" ? environment.invalid() : infinity(!y.negative);
  }
  return x.negative
    ? environment.invalid()
    : timesLogarithm(environment, x, y, x.kind === "finite" ? log2(x) : x);
});

export const logarithmOfOnePlus = binary((environment, x, y) => {
  if (x.kind !== "finite") {
    return x.kind === "infinity" && x.negative ? environment.invalid() : timesLogarithm(environment, x, y, x);
  }
  if (x.negative && compareMagnitudes(x, ONE) >= 0) {
    // The result is undefined, and processors give x back.
    return timesLogarithm(
      environment,
      x,
      y.kind === "finite" ? { ...y, ...ONE, denormal: y.denormal } : y,
      x,
    );
  }
  return timesLogarithm(environment, x, y, log2(sum(x, ONE)));
});

/** The angle of a point on an axis or at infinity, in eighths of a turn and without its sign. */
function specialAngle(x: Float, y: Float): bigint {
  if (y.kind === "zero" || (y.kind === "finite" && x.kind === "infinity")) {
    return x.negative ? 4n : 0n;
  }
  if (x.kind === "infinity") {
    return x.negative ? 3n : 1n;
  }
  return 2n;
}

export const arctangent = binary((environment, x, y) => {
  environment.checkDenormal(x, y);
  if (x.kind === "finite" && y.kind === "finite") {
    return approximate(environment, angleOf(x, y));
  }
  const angle = withSign(product(fromInteger(specialAngle(x, y)), QUARTER_PI), y.negative);
  return angle.kind === "zero" ? angle : approximate(environment, angle);
});

/** Arguments must be below 2 to this power. */
const ANGLE_LIMIT = 63;

type AngleFunction = (environment: Environment, angle: Float) => Float;

function odd(compute: (angle: Float) => Float): AngleFunction {
  return (environment, angle) => (angle.kind === "zero" ? angle : approximate(environment, compute(angle)));
}

const sineOf = odd(sine);
const cosineOf: AngleFunction = (environment, angle) =>
  angle.kind === "zero" ? ONE : approximate(environment, cosine(angle));

/** Replaces ST(0) by `first` of it, and pushes `second` of it. */
function trigonometric(first: AngleFunction, second?: AngleFunction): Semantics {
  return instruction({
    exact(fpu) {
      const { environment } = fpu;
      const angle = second ? fpu.getForPush() : fpu.get(0);
      const isTooLarge = angle.kind === "finite" && magnitudeOf(angle) >= ANGLE_LIMIT;
      fpu.setConditions(STATUS.C2, isTooLarge ? STATUS.C2 : 0);
      if (isTooLarge) {
        return;
      }
      const nan = angle.kind === "infinity" ? environment.invalid() : environment.propagateNan(angle);
      environment.checkDenormal(angle);
      fpu.set(0, nan ?? first(environment, angle));
      if (second) {
        fpu.push(nan ?? second(environment, angle));
      }
    },
  });
}

export const sineOnly = trigonometric(sineOf);
export const cosineOnly = trigonometric(cosineOf);
export const sineAndCosine = trigonometric(sineOf, cosineOf);
export const partialTangent = trigonometric(odd(tangent), () => ONE);
