import type { Semantics } from "../../emit/emitter.ts";
import { ARITHMETIC_FLAGS, FLAG } from "../../architecture.ts";
import { EXTENDED, type Float, unpack, zero } from "../../float/format.ts";
import { compare, type Ordering } from "../../float/soft-float.ts";
import * as fast from "./fast/arithmetic.ts";
import { constant, isNormal, SIGN_POSITION } from "./fast/extended.ts";
import { instruction } from "./instruction.ts";
import { type Encoding, readNumber } from "./places.ts";
import { CONDITION_CODES, STATUS } from "./words.ts";

type NanHandling = "quiet" | "signaling";

const CONDITIONS: Record<Ordering, number> = {
  greater: 0,
  less: STATUS.C0,
  equal: STATUS.C3,
  unordered: STATUS.C0 | STATUS.C2 | STATUS.C3,
};

/** C0, C2 and C3 lie this far above CF, PF and ZF. */
const FLAGS_SHIFT = Math.log2(STATUS.C0 / FLAG.CF);

export function compareToConditions(nans: NanHandling, encoding: Encoding, pops: number): Semantics {
  return instruction({
    exact(fpu, place) {
      const ordering = compare(fpu.environment, fpu.get(0), readNumber(fpu, place, encoding), nans);
      fpu.setConditions(CONDITION_CODES, CONDITIONS[ordering]);
      fpu.pop(pops);
    },
    fast(stack, operand) {
      const other = stack.read(operand, encoding);
      stack.setConditions(CONDITION_CODES, stack.compute(fast.compare, stack.get(0), other).signAndExponent);
      stack.pop(pops);
    },
  });
}

export function compareToFlags(nans: NanHandling, pops: number): Semantics {
  return instruction({
    exact(fpu, { index }) {
      const ordering = compare(fpu.environment, fpu.get(0), fpu.get(index), nans);
      fpu.core.flags = (fpu.core.flags & ~ARITHMETIC_FLAGS) | (CONDITIONS[ordering] >> FLAGS_SHIFT);
      fpu.keepConditions();
      fpu.pop(pops);
    },
    fast(stack, operand) {
      const conditions = stack.compute(
        fast.compare,
        stack.get(0),
        stack.read(operand, "float"),
      ).signAndExponent;
      stack.confirm();
      stack.cpu.flags.fromWord(conditions.shiftRight(FLAGS_SHIFT));
      stack.keepConditions();
      stack.pop(pops);
    },
  });
}

export const compareWithZero = instruction({
  exact(fpu) {
    fpu.setConditions(
      CONDITION_CODES,
      CONDITIONS[compare(fpu.environment, fpu.get(0), zero(false), "signaling")],
    );
  },
  fast(stack) {
    stack.setConditions(
      CONDITION_CODES,
      stack.compute(fast.compare, stack.get(0), constant(0n)).signAndExponent,
    );
  },
});

const CLASSES: Record<Float["kind"] | "denormal" | "empty", number> = {
  unsupported: 0,
  nan: STATUS.C0,
  finite: STATUS.C2,
  infinity: STATUS.C2 | STATUS.C0,
  zero: STATUS.C3,
  empty: STATUS.C3 | STATUS.C0,
  denormal: STATUS.C3 | STATUS.C2,
};

export const examine = instruction({
  exact(fpu) {
    const { kind, denormal, negative } = unpack(EXTENDED, fpu.peek(0));
    const content = denormal ? "denormal" : kind;
    fpu.setConditions(
      CONDITION_CODES,
      CLASSES[fpu.isEmpty(0) ? "empty" : content] | (negative ? STATUS.C1 : 0),
    );
  },
  fast(stack) {
    const value = stack.get(0);
    stack.require(isNormal(value));
    stack.setConditions(
      CONDITION_CODES,
      value.signAndExponent.bit(SIGN_POSITION).multiply(STATUS.C1).or(CLASSES.finite),
    );
  },
});
