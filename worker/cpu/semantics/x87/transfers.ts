/** Loads, stores, constants, and what rearranges the stack. */

import type { Routine } from "../../../wasm/routine.ts";
import type { Semantics } from "../../emit/emitter.ts";
import { resize } from "../../emit/integers.ts";
import { indexOf, type Operand } from "../../emit/operand.ts";
import { FLAG } from "../../architecture.ts";
import { ALL_EXCEPTIONS, Environment, EXCEPTION, ROUNDING } from "../../float/environment.ts";
import { EXTENDED, type Float, finite, pack } from "../../float/format.ts";
import { round } from "../../float/rounding.ts";
import { convert, toInteger, toIntegerWithin } from "../../float/soft-float.ts";
import { STATE } from "../../state.ts";
import { ROUND_TO_INTEGER, TO_FLOAT, TRUNCATE_TO_INTEGER } from "./fast/conversions.ts";
import { constant, select, storeExtended } from "./fast/extended.ts";
import type { FastStack } from "./fast/stack.ts";
import { INDEFINITE, RANGE_EXCEPTIONS } from "./fpu.ts";
import { instruction } from "./instruction.ts";
import { type Encoding, FLOAT_FORMATS, readBits, readNumber, writeBits } from "./places.ts";
import { CONTROL } from "./words.ts";

/** FLD of a register or of 80 bits, which looks at none of them. */
export const loadCopy = instruction({
  exact(fpu, source) {
    const bits = readBits(fpu, source);
    fpu.checkRoom();
    fpu.pushBits(bits);
  },
  fast: (stack, source) => stack.push(stack.read(source, "float")),
});

export function loadNumber(encoding: Encoding): Semantics {
  return instruction({
    exact(fpu, source) {
      const value = readNumber(fpu, source, encoding);
      const fits = fpu.checkRoom();
      fpu.push(fits ? (fpu.environment.propagateNan(value) ?? value) : value);
      // Even if the exception is unmasked, a denormal number is loaded.
      if (fits) {
        fpu.environment.checkDenormal(value);
      }
    },
    fast: (stack, source) => stack.push(stack.read(source, encoding)),
  });
}

/** Constants are rounded as the control word says, but raise nothing. */
export function loadConstant(value: Float): Semantics {
  const roundedBy = (rounding: number): bigint =>
    pack(
      EXTENDED,
      round(new Environment({ rounding, masks: ALL_EXCEPTIONS, nanRule: "larger" }), EXTENDED, value),
    );
  return instruction({
    exact(fpu) {
      fpu.checkRoom();
      fpu.pushBits(roundedBy(fpu.environment.controls.rounding));
    },
    fast(stack) {
      if (roundedBy(ROUNDING.DOWN) !== roundedBy(ROUNDING.UP)) {
        stack.require(stack.cpu.get(STATE.x87Control).and(CONTROL.ROUNDING).isZero());
      }
      stack.push(constant(roundedBy(ROUNDING.NEAREST)));
    },
  });
}

/** FST to a register or to 80 bits. */
export function storeCopy(pops: number): Semantics {
  return instruction({
    writesOperand: true,
    exact(fpu, target) {
      writeBits(fpu, target, fpu.bits(0));
      fpu.pop(pops);
    },
    fast(stack, target) {
      const value = stack.get(0);
      if (target.kind === "memory") {
        stack.confirm();
        stack.cpu.writeBytes(target, (pointer) => storeExtended(stack.cpu.code, pointer, value));
      } else {
        stack.set(indexOf(target), value);
      }
      stack.pop(pops);
    },
  });
}

/** The alias of FSTP ST(i) at D9 D8, which only pops an empty stack where the others fault. */
export const storeCopyIfPresent = instruction({
  exact(fpu, { index }) {
    if (!fpu.isEmpty(0)) {
      fpu.setBits(index, fpu.peek(0));
    }
    fpu.pop();
  },
});

function storeConverted(
  routines: Readonly<Record<number, Routine>>,
  pops: number,
): (stack: FastStack, target: Operand) => void {
  return (stack, target) => {
    const bits = stack.compute(routines[target.size], stack.get(0)).significand;
    stack.confirm();
    stack.cpu.store(target, resize(bits, target.size));
    stack.pop(pops);
  };
}

export function storeFloat(pops: number): Semantics {
  return instruction({
    writesOperand: true,
    exact(fpu, target) {
      const { environment } = fpu;
      const format = FLOAT_FORMATS[target.size];
      const value = convert(environment, format, fpu.get(0));
      if (environment.unmaskedFlags & RANGE_EXCEPTIONS) {
        // Memory has no room for a wrapped exponent, so there is no result that could be inexact.
        fpu.core.linear.checkWritable(target.address, target.size);
        environment.flags &= ~EXCEPTION.INEXACT;
        environment.roundedUp = false;
        return;
      }
      writeBits(fpu, target, pack(format, value));
      fpu.pop(pops);
    },
    fast: storeConverted(TO_FLOAT, pops),
  });
}

export function storeInteger(pops: number, rounding: "rounded" | "truncated"): Semantics {
  const truncates = rounding === "truncated";
  return instruction({
    writesOperand: true,
    exact(fpu, target) {
      writeBits(
        fpu,
        target,
        toInteger(fpu.environment, fpu.get(0), 8 * target.size, truncates ? ROUNDING.TOWARD_ZERO : undefined),
      );
      fpu.pop(pops);
    },
    fast: storeConverted(truncates ? TRUNCATE_TO_INTEGER : ROUND_TO_INTEGER, pops),
  });
}

const DECIMAL_DIGITS = 18n;
const LARGEST_DECIMAL = 10n ** DECIMAL_DIGITS - 1n;
const DECIMAL_SIGN = 1n << 79n;

export const loadDecimal = instruction({
  exact(fpu, source) {
    const bits = readBits(fpu, source);
    let magnitude = 0n;
    for (let digit = DECIMAL_DIGITS - 1n; digit >= 0n; digit--) {
      magnitude = 10n * magnitude + BigInt.asUintN(4, bits >> (4n * digit));
    }
    fpu.checkRoom();
    fpu.push(finite(bits >= DECIMAL_SIGN, magnitude, 0));
  },
});

export const storeDecimal = instruction({
  writesOperand: true,
  exact(fpu, target) {
    const value = fpu.get(0);
    const integer = toIntegerWithin(fpu.environment, value, [-LARGEST_DECIMAL, LARGEST_DECIMAL]);
    if (integer === undefined) {
      writeBits(fpu, target, INDEFINITE);
    } else {
      const digits = BigInt(`0x${value.negative ? -integer : integer}`);
      writeBits(fpu, target, value.negative ? digits | DECIMAL_SIGN : digits);
    }
    fpu.pop();
  },
});

export const exchange = instruction({
  exact(fpu, { index }) {
    const [top, other] = [fpu.bits(0), fpu.bits(index)];
    fpu.setBits(0, other);
    fpu.setBits(index, top);
  },
  fast(stack, operand) {
    const [top, other] = [stack.get(0), stack.get(indexOf(operand))];
    stack.replace(0, other);
    stack.replace(indexOf(operand), top);
  },
});

/** FCMOV: moves if any of `flags` is set, or if none is. */
export function moveIf(flags: number, when: "any" | "none"): Semantics {
  return instruction({
    exact(fpu, { index }) {
      const [top, other] = [fpu.bits(0), fpu.bits(index)];
      const moves = ((fpu.core.flags & flags) !== 0) === (when === "any");
      const chosen = moves ? other : top;
      fpu.setBits(0, fpu.hasStackFault ? INDEFINITE : chosen);
      fpu.keepConditions();
    },
    fast(stack, source) {
      const [top, other] = [stack.get(0), stack.get(indexOf(source))];
      const names = (["CF", "ZF", "PF"] as const).filter((name) => FLAG[name] & flags);
      const anySet = names.map((name) => stack.cpu.flags.get(name)).reduce((any, each) => any.or(each));
      stack.replace(0, when === "any" ? select(anySet, other, top) : select(anySet, top, other));
      stack.keepConditions();
    },
  });
}

export function free(pops: number): Semantics {
  return instruction({
    exact(fpu, { index }) {
      fpu.free(index);
      fpu.pop(pops);
    },
    fast(stack, operand) {
      stack.free(indexOf(operand));
      stack.pop(pops);
    },
  });
}

export function rotateStack(distance: number): Semantics {
  return instruction({ exact: (fpu) => fpu.rotate(distance), fast: (stack) => stack.rotate(distance) });
}

export const noOperation = instruction({
  exact: (fpu) => fpu.keepConditions(),
  fast: (stack) => stack.keepConditions(),
});
