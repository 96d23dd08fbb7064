import type { Routine } from "../../../wasm/routine.ts";
import type { Semantics } from "../../emit/emitter.ts";
import { indexOf } from "../../emit/operand.ts";
import { EXCEPTION, ROUNDING } from "../../float/environment.ts";
import {
  EXTENDED,
  finite,
  type Float,
  fromInteger,
  infinity,
  magnitudeOf,
  withSign,
  zero,
} from "../../float/format.ts";
import { round, roundAt } from "../../float/rounding.ts";
import * as exact from "../../float/soft-float.ts";
import * as fast from "./fast/arithmetic.ts";
import { roundToIntegral as fastRoundToIntegral } from "./fast/conversions.ts";
import { SIGN } from "./fast/extended.ts";
import { type Fpu, INDEFINITE } from "./fpu.ts";
import { instruction } from "./instruction.ts";
import { type Encoding, readNumber } from "./places.ts";

export interface Operation {
  readonly exact: exact.BinaryOperation;
  readonly fast: Routine;
  /** ST(0) is the right operand. */
  readonly reversed?: boolean;
}

export const ADD: Operation = { exact: exact.add, fast: fast.add };
export const MULTIPLY: Operation = { exact: exact.multiply, fast: fast.multiply };
export const SUBTRACT: Operation = { exact: exact.subtract, fast: fast.subtract };
export const DIVIDE: Operation = { exact: exact.divide, fast: fast.divide };

export function reversed(operation: Operation): Operation {
  return { ...operation, reversed: true };
}

/** Combines ST(0) with the operand, into either of them. */
export function combine(
  operation: Operation,
  encoding: Encoding,
  target: "top" | "operand",
  pops = 0,
): Semantics {
  const inOrder = <Item>(top: Item, other: Item): [Item, Item] =>
    operation.reversed ? [other, top] : [top, other];
  return instruction({
    exact(fpu, place) {
      const operands = inOrder(fpu.get(0), readNumber(fpu, place, encoding));
      fpu.set(target === "top" ? 0 : place.index, operation.exact(fpu.environment, fpu.format, ...operands));
      fpu.pop(pops);
    },
    fast(stack, operand) {
      const other = stack.read(operand, encoding);
      stack.replace(
        target === "top" ? 0 : indexOf(operand),
        stack.compute(operation.fast, ...inOrder(stack.get(0), other)),
      );
      stack.pop(pops);
    },
  });
}

/** Keeps the sign only if `kept` is `SIGN`, and then flips it if `flipped` is. */
function adjustSign(kept: number, flipped: number): Semantics {
  const mask = ~SIGN | kept;
  return instruction({
    exact(fpu) {
      const bits = fpu.bits(0);
      const signAndExponent = (Number(bits >> 64n) & mask) ^ flipped;
      fpu.setBits(
        0,
        fpu.hasStackFault ? INDEFINITE : (BigInt(signAndExponent) << 64n) | BigInt.asUintN(64, bits),
      );
    },
    fast(stack) {
      const value = stack.get(0);
      stack.replace(0, { ...value, signAndExponent: value.signAndExponent.and(mask).xor(flipped) });
    },
  });
}

export const changeSign = adjustSign(SIGN, SIGN);
export const absolute = adjustSign(0, 0);

export const squareRoot = instruction({
  exact: (fpu) => fpu.set(0, exact.squareRoot(fpu.environment, fpu.format, fpu.get(0))),
  fast: (stack) => stack.replace(0, stack.compute(fast.squareRoot, stack.get(0))),
});

export const roundToIntegral = instruction({
  exact(fpu) {
    const value = fpu.get(0);
    fpu.environment.checkDenormal(value);
    fpu.set(0, exact.roundToIntegral(fpu.environment, value));
  },
  fast: (stack) => stack.replace(0, stack.compute(fastRoundToIntegral, stack.get(0))),
});

/** Scaling by a power of this magnitude takes any number out of range, even with a wrapped exponent. */
const OVERWHELMING_MAGNITUDE = 17;

function scaled({ environment }: Fpu, value: Float, power: Float): Float {
  if (power.kind === "infinity" && value.kind === (power.negative ? "infinity" : "zero")) {
    return environment.invalid();
  }
  environment.checkDenormal(value, power);
  if (value.kind !== "finite" || power.kind === "zero") {
    return value;
  }
  if (power.kind === "infinity") {
    return power.negative ? zero(value.negative) : infinity(value.negative);
  }
  const limited =
    magnitudeOf(power) < OVERWHELMING_MAGNITUDE ? power : finite(power.negative, 1n, OVERWHELMING_MAGNITUDE);
  const distance = Number(exact.scaledTo(roundAt(limited, 0, ROUNDING.TOWARD_ZERO).value, 0));
  return round(environment, EXTENDED, finite(value.negative, value.significand, value.exponent + distance));
}

export const scale = instruction({
  exact(fpu) {
    const [value, power] = [fpu.get(0), fpu.get(1)];
    fpu.set(0, fpu.environment.propagateNan(value, power) ?? scaled(fpu, value, power));
  },
  fast: (stack) => stack.replace(0, stack.compute(fast.scale, stack.get(0), stack.get(1))),
});

function split({ environment }: Fpu, value: Float): [exponent: Float, significand: Float] {
  const nan = environment.propagateNan(value);
  if (nan) {
    return [nan, nan];
  }
  if (value.kind === "zero") {
    environment.raise(EXCEPTION.DIVIDE_BY_ZERO);
    return [infinity(true), value];
  }
  if (value.kind === "infinity") {
    return [withSign(value, false), value];
  }
  environment.checkDenormal(value);
  const magnitude = magnitudeOf(value);
  return [
    fromInteger(BigInt(magnitude)),
    finite(value.negative, value.significand, value.exponent - magnitude),
  ];
}

export const extract = instruction({
  exact(fpu) {
    const [exponent, significand] = split(fpu, fpu.getForPush());
    fpu.set(0, exponent);
    fpu.push(significand);
  },
});
