/** The escape opcodes (SDM volume 2, A.5) with their undocumented aliases, FWAIT, and group 15. */

import { FLAG } from "../architecture.ts";
import type { Semantics } from "../emit/emitter.ts";
import { LN_2, LN_10, ONE, PI, quotient } from "../float/elementary.ts";
import { zero } from "../float/format.ts";
import * as arithmetic from "../semantics/x87/arithmetic.ts";
import { ADD, combine, DIVIDE, MULTIPLY, reversed, SUBTRACT } from "../semantics/x87/arithmetic.ts";
import {
  compareToConditions,
  compareToFlags,
  compareWithZero,
  examine,
} from "../semantics/x87/comparisons.ts";
import * as control from "../semantics/x87/control.ts";
import * as fxsave from "../semantics/x87/fxsave.ts";
import * as image from "../semantics/x87/legacy-image.ts";
import type { Encoding } from "../semantics/x87/places.ts";
import { partialRemainder } from "../semantics/x87/remainder.ts";
import * as transcendental from "../semantics/x87/transcendental.ts";
import * as transfers from "../semantics/x87/transfers.ts";
import { byMod, byPrefix, byReg, byRm, type Entry, type Form, type OpcodeTable, op } from "./form.ts";
import { AX, M, type OperandCode, STi } from "./operand-codes.ts";

type Row = Readonly<Record<number, Entry>>;

function x87(name: string, semantics: Semantics, operand?: OperandCode, feature?: string): Form {
  return op(name, semantics, operand ? [operand] : [], { unit: "x87", feature });
}

function escape(memory: Row, register: Row): Entry {
  return byMod({ memory: byReg(memory), register: byReg(register) });
}

function nothing(): void {}

/** ST(0) combined with, or compared to, an operand. */
function intoTop(encoding: Encoding, operand: OperandCode): Row {
  const prefix = encoding === "integer" ? "fi" : "f";
  return {
    0: x87(`${prefix}add`, combine(ADD, encoding, "top"), operand),
    1: x87(`${prefix}mul`, combine(MULTIPLY, encoding, "top"), operand),
    2: x87(`${prefix}com`, compareToConditions("signaling", encoding, 0), operand),
    3: x87(`${prefix}comp`, compareToConditions("signaling", encoding, 1), operand),
    4: x87(`${prefix}sub`, combine(SUBTRACT, encoding, "top"), operand),
    5: x87(`${prefix}subr`, combine(reversed(SUBTRACT), encoding, "top"), operand),
    6: x87(`${prefix}div`, combine(DIVIDE, encoding, "top"), operand),
    7: x87(`${prefix}divr`, combine(reversed(DIVIDE), encoding, "top"), operand),
  };
}

/** The same operations with ST(i) as their target, from whose side they are named. */
function intoRegister(pops: number): Row {
  const suffix = pops ? "p" : "";
  return {
    0: x87(`fadd${suffix}`, combine(ADD, "float", "operand", pops), STi),
    1: x87(`fmul${suffix}`, combine(MULTIPLY, "float", "operand", pops), STi),
    4: x87(`fsubr${suffix}`, combine(SUBTRACT, "float", "operand", pops), STi),
    5: x87(`fsub${suffix}`, combine(reversed(SUBTRACT), "float", "operand", pops), STi),
    6: x87(`fdivr${suffix}`, combine(DIVIDE, "float", "operand", pops), STi),
    7: x87(`fdiv${suffix}`, combine(reversed(DIVIDE), "float", "operand", pops), STi),
  };
}

function floatTransfers(size: number): Row {
  return {
    0: x87("fld", transfers.loadNumber("float"), M(size)),
    2: x87("fst", transfers.storeFloat(0), M(size)),
    3: x87("fstp", transfers.storeFloat(1), M(size)),
  };
}

function fisttp(size: number): Form {
  return x87("fisttp", transfers.storeInteger(1, "truncated"), M(size), "sse3");
}

function integerTransfers(size: number): Row {
  return {
    0: x87("fild", transfers.loadNumber("integer"), M(size)),
    1: fisttp(size),
    2: x87("fist", transfers.storeInteger(0, "rounded"), M(size)),
    3: x87("fistp", transfers.storeInteger(1, "rounded"), M(size)),
  };
}

function conditionalMoves(prefix: string, when: "any" | "none"): Row {
  return {
    0: x87(`${prefix}b`, transfers.moveIf(FLAG.CF, when), STi, "cmov"),
    1: x87(`${prefix}e`, transfers.moveIf(FLAG.ZF, when), STi, "cmov"),
    2: x87(`${prefix}be`, transfers.moveIf(FLAG.CF | FLAG.ZF, when), STi, "cmov"),
    3: x87(`${prefix}u`, transfers.moveIf(FLAG.PF, when), STi, "cmov"),
  };
}

const ON_REGISTERS = intoTop("float", STi);
const { 2: FCOM, 3: FCOMP } = ON_REGISTERS;
const FXCH = x87("fxch", transfers.exchange, STi);
const FSTP = x87("fstp", transfers.storeCopy(1), STi);

/** Its true size follows from the operand size. */
const IMAGE = M(1);
const FXSAVE_IMAGE: OperandCode = { ...M(fxsave.IMAGE_SIZE), aligned: true };

const D9_REGISTER: Row = {
  0: x87("fld", transfers.loadCopy, STi),
  1: FXCH,
  2: byRm({ 0: x87("fnop", transfers.noOperation) }),
  3: x87("fstpnce", transfers.storeCopyIfPresent, STi),
  4: byRm({
    0: x87("fchs", arithmetic.changeSign),
    1: x87("fabs", arithmetic.absolute),
    4: x87("ftst", compareWithZero),
    5: x87("fxam", examine),
  }),
  5: byRm({
    0: x87("fld1", transfers.loadConstant(ONE)),
    1: x87("fldl2t", transfers.loadConstant(quotient(LN_10, LN_2))),
    2: x87("fldl2e", transfers.loadConstant(quotient(ONE, LN_2))),
    3: x87("fldpi", transfers.loadConstant(PI)),
    4: x87("fldlg2", transfers.loadConstant(quotient(LN_2, LN_10))),
    5: x87("fldln2", transfers.loadConstant(LN_2)),
    6: x87("fldz", transfers.loadConstant(zero(false))),
  }),
  6: byRm({
    0: x87("f2xm1", transcendental.twoToThePowerMinusOne),
    1: x87("fyl2x", transcendental.logarithm),
    2: x87("fptan", transcendental.partialTangent),
    3: x87("fpatan", transcendental.arctangent),
    4: x87("fxtract", arithmetic.extract),
    5: x87("fprem1", partialRemainder("nearest")),
    6: x87("fdecstp", transfers.rotateStack(-1)),
    7: x87("fincstp", transfers.rotateStack(1)),
  }),
  7: byRm({
    0: x87("fprem", partialRemainder("truncated")),
    1: x87("fyl2xp1", transcendental.logarithmOfOnePlus),
    2: x87("fsqrt", arithmetic.squareRoot),
    3: x87("fsincos", transcendental.sineAndCosine),
    4: x87("frndint", arithmetic.roundToIntegral),
    5: x87("fscale", arithmetic.scale),
    6: x87("fsin", transcendental.sineOnly),
    7: x87("fcos", transcendental.cosineOnly),
  }),
};

/** Each CPU takes its turn on one thread, so memory is always in order and a fence has nothing to do. */
const GROUP_15 = escape(
  {
    0: x87("fxsave", fxsave.saveState, FXSAVE_IMAGE, "fxsr"),
    1: x87("fxrstor", fxsave.restoreState, FXSAVE_IMAGE, "fxsr"),
    2: op("ldmxcsr", fxsave.loadMxcsr, [M(4)], { unit: "sse", feature: "sse" }),
    3: op("stmxcsr", fxsave.storeMxcsr, [M(4)], { unit: "sse", feature: "sse" }),
    7: op("clflush", fxsave.flushCacheLine, [M(1)], { feature: "clflush" }),
  },
  {
    5: op("lfence", nothing, [], { feature: "sse2" }),
    6: op("mfence", nothing, [], { feature: "sse2" }),
    7: op("sfence", nothing, [], { feature: "sse" }),
  },
);

export const X87_TABLE: OpcodeTable = {
  0x9b: op("fwait", control.wait),
  0xd8: escape(intoTop("float", M(4)), ON_REGISTERS),
  0xd9: escape(
    {
      ...floatTransfers(4),
      4: x87("fldenv", image.loadEnvironment, IMAGE),
      5: x87("fldcw", control.loadControlWord, M(2)),
      6: x87("fnstenv", image.storeEnvironment, IMAGE),
      7: x87("fnstcw", control.storeControlWord, M(2)),
    },
    D9_REGISTER,
  ),
  0xda: escape(intoTop("integer", M(4)), {
    ...conditionalMoves("fcmov", "any"),
    5: byRm({ 1: x87("fucompp", compareToConditions("quiet", "float", 2)) }),
  }),
  0xdb: escape(
    {
      ...integerTransfers(4),
      5: x87("fld", transfers.loadCopy, M(10)),
      7: x87("fstp", transfers.storeCopy(1), M(10)),
    },
    {
      ...conditionalMoves("fcmovn", "none"),
      4: byRm({
        0: x87("fneni", nothing),
        1: x87("fndisi", nothing),
        2: x87("fnclex", control.clearExceptions),
        3: x87("fninit", control.initialize),
        4: x87("fnsetpm", nothing),
      }),
      5: x87("fucomi", compareToFlags("quiet", 0), STi, "cmov"),
      6: x87("fcomi", compareToFlags("signaling", 0), STi, "cmov"),
    },
  ),
  0xdc: escape(intoTop("float", M(8)), { ...intoRegister(0), 2: FCOM, 3: FCOMP }),
  0xdd: escape(
    {
      ...floatTransfers(8),
      1: fisttp(8),
      4: x87("frstor", image.restore, IMAGE),
      6: x87("fnsave", image.save, IMAGE),
      7: x87("fnstsw", control.storeStatusWord, M(2)),
    },
    {
      0: x87("ffree", transfers.free(0), STi),
      1: FXCH,
      2: x87("fst", transfers.storeCopy(0), STi),
      3: FSTP,
      4: x87("fucom", compareToConditions("quiet", "float", 0), STi),
      5: x87("fucomp", compareToConditions("quiet", "float", 1), STi),
    },
  ),
  0xde: escape(intoTop("integer", M(2)), {
    ...intoRegister(1),
    2: FCOMP,
    3: byRm({ 1: x87("fcompp", compareToConditions("signaling", "float", 2)) }),
  }),
  0xdf: escape(
    {
      ...integerTransfers(2),
      4: x87("fbld", transfers.loadDecimal, M(10)),
      5: x87("fild", transfers.loadNumber("integer"), M(8)),
      6: x87("fbstp", transfers.storeDecimal, M(10)),
      7: x87("fistp", transfers.storeInteger(1, "rounded"), M(8)),
    },
    {
      0: x87("ffreep", transfers.free(1), STi),
      1: FXCH,
      2: FSTP,
      3: FSTP,
      4: byRm({ 0: x87("fnstsw", control.storeStatusWord, AX) }),
      5: x87("fucomip", compareToFlags("quiet", 1), STi, "cmov"),
      6: x87("fcomip", compareToFlags("signaling", 1), STi, "cmov"),
    },
  ),
  0x0fae: byPrefix({ none: GROUP_15 }),
};
