/** The general-purpose instructions of SDM volume 2, table A-2. */

import type { Semantics } from "../emit/emitter.ts";
import * as arithmetic from "../semantics/arithmetic.ts";
import * as control from "../semantics/control.ts";
import * as decimal from "../semantics/decimal.ts";
import * as flags from "../semantics/flags.ts";
import * as move from "../semantics/move.ts";
import * as product from "../semantics/multiply-divide.ts";
import * as shift from "../semantics/shift.ts";
import * as stack from "../semantics/stack.ts";
import * as strings from "../semantics/strings.ts";
import { eachCondition, eachRegister } from "./families.ts";
import { byMode, byPrefix, byReg, byRexB, type Entry, type OpcodeTable, op } from "./form.ts";
import {
  AL,
  CL,
  Eb,
  Ev,
  Ez,
  Gb,
  Gv,
  Ib,
  Ibs,
  Iv,
  Iw,
  Iz,
  Jb,
  Jz,
  Kb,
  M,
  Ob,
  One,
  type OperandCode,
  Ov,
  rAX,
  Zb,
  Zv,
} from "./operand-codes.ts";
import { ARPL, CALL_FAR_INDIRECT, JUMP_FAR_INDIRECT } from "./system-table.ts";

const LOCKABLE = { lockable: true } as const;
const LEGACY = { legacyOnly: true } as const;
const STACK = { wide: "default" } as const;
const BRANCH = { wide: "forced" } as const;
const STRING = { repeatable: true } as const;

const BINARY_OPERATIONS: readonly [string, Semantics][] = [
  ["add", arithmetic.add],
  ["or", arithmetic.or],
  ["adc", arithmetic.addWithCarry],
  ["sbb", arithmetic.subtractWithBorrow],
  ["and", arithmetic.and],
  ["sub", arithmetic.subtract],
  ["xor", arithmetic.xor],
  ["cmp", arithmetic.compare],
];

const SHIFTS: readonly [string, Semantics][] = [
  ["rol", shift.rotateLeft],
  ["ror", shift.rotateRight],
  ["rcl", shift.rotateLeftThroughCarry],
  ["rcr", shift.rotateRightThroughCarry],
  ["shl", shift.shiftLeft],
  ["shr", shift.shiftRight],
  ["sal", shift.shiftLeft],
  ["sar", shift.shiftRightSigned],
];

/** Opcodes 00 to 3D: six forms of each binary operation, eight apart. */
function binaryRows(): OpcodeTable {
  const rows = BINARY_OPERATIONS.flatMap(([name, semantics], index) => [
    [8 * index, op(name, semantics, [Eb, Gb], { lockable: name !== "cmp" })],
    [8 * index + 1, op(name, semantics, [Ev, Gv], { lockable: name !== "cmp" })],
    [8 * index + 2, op(name, semantics, [Gb, Eb])],
    [8 * index + 3, op(name, semantics, [Gv, Ev])],
    [8 * index + 4, op(name, semantics, [AL, Ib])],
    [8 * index + 5, op(name, semantics, [rAX, Iz])],
  ]);
  return Object.fromEntries(rows) as OpcodeTable;
}

function group1(...operands: OperandCode[]): Entry {
  return byReg(
    BINARY_OPERATIONS.map(([name, semantics]) => op(name, semantics, operands, { lockable: name !== "cmp" })),
  );
}

function group2(...operands: OperandCode[]): Entry {
  return byReg(SHIFTS.map(([name, semantics]) => op(name, semantics, operands)));
}

function group3(target: OperandCode, immediate: OperandCode): Entry {
  const test = op("test", arithmetic.test, [target, immediate]);
  return byReg({
    0: test,
    1: test,
    2: op("not", arithmetic.not, [target], LOCKABLE),
    3: op("neg", arithmetic.negate, [target], LOCKABLE),
    4: op("mul", product.multiplyUnsigned, [target]),
    5: op("imul", product.multiplySigned, [target]),
    6: op("div", product.divideUnsigned, [target]),
    7: op("idiv", product.divideSigned, [target]),
  });
}

const NOP = op("nop", control.doNothing);
const EXCHANGE_WITH_ACCUMULATOR = op("xchg", move.exchange, [Zv, rAX]);

export const ONE_BYTE_TABLE: OpcodeTable = {
  ...binaryRows(),
  0x27: op("daa", decimal.adjustPackedAfterAdd, [], LEGACY),
  0x2f: op("das", decimal.adjustPackedAfterSubtract, [], LEGACY),
  0x37: op("aaa", decimal.adjustAfterAdd, [], LEGACY),
  0x3f: op("aas", decimal.adjustAfterSubtract, [], LEGACY),
  ...eachRegister(0x40, op("inc", arithmetic.increment, [Zv], LEGACY)),
  ...eachRegister(0x48, op("dec", arithmetic.decrement, [Zv], LEGACY)),
  ...eachRegister(0x50, op("push", stack.push, [Zv], STACK)),
  ...eachRegister(0x58, op("pop", stack.pop, [Zv], STACK)),
  0x60: op("pusha", stack.pushAll, [], LEGACY),
  0x61: op("popa", stack.popAll, [], LEGACY),
  0x62: op("bound", control.checkBounds, [Gv, M("pair")], LEGACY),
  0x63: byMode({ legacy: ARPL, long: op("movsxd", move.moveSignExtended, [Gv, Ez]) }),
  0x68: op("push", stack.push, [Iz], STACK),
  0x69: op("imul", product.multiplyInto, [Gv, Ev, Iz]),
  0x6a: op("push", stack.push, [Ibs], STACK),
  0x6b: op("imul", product.multiplyInto, [Gv, Ev, Ibs]),
  ...eachCondition(0x70, (name, condition) => op(`j${name}`, control.jumpIf(condition), [Jb], BRANCH)),
  0x80: group1(Eb, Ib),
  0x81: group1(Ev, Iz),
  0x82: byMode({ legacy: group1(Eb, Ib) }),
  0x83: group1(Ev, Ibs),
  0x84: op("test", arithmetic.test, [Eb, Gb]),
  0x85: op("test", arithmetic.test, [Ev, Gv]),
  0x86: op("xchg", move.exchange, [Eb, Gb], LOCKABLE),
  0x87: op("xchg", move.exchange, [Ev, Gv], LOCKABLE),
  0x88: op("mov", move.move, [Eb, Gb]),
  0x89: op("mov", move.move, [Ev, Gv]),
  0x8a: op("mov", move.move, [Gb, Eb]),
  0x8b: op("mov", move.move, [Gv, Ev]),
  0x8d: op("lea", move.loadAddress, [Gv, M(0)]),
  0x8f: byReg({ 0: op("pop", stack.pop, [Ev], { ...STACK, addressesAfterPop: true }) }),
  ...eachRegister(0x90, EXCHANGE_WITH_ACCUMULATOR),
  0x90: byRexB({
    clear: byPrefix({ none: NOP, x66: NOP, xF3: op("pause", control.pause), xF2: NOP }),
    set: EXCHANGE_WITH_ACCUMULATOR,
  }),
  0x98: op("cbw", move.widenAccumulator),
  0x99: op("cwd", move.spreadAccumulatorSign),
  0x9e: flagsByte("sahf", flags.storeFromHighByte),
  0x9f: flagsByte("lahf", flags.loadIntoHighByte),
  0xa0: op("mov", move.move, [AL, Ob]),
  0xa1: op("mov", move.move, [rAX, Ov]),
  0xa2: op("mov", move.move, [Ob, AL]),
  0xa3: op("mov", move.move, [Ov, rAX]),
  0xa4: op("movs", strings.moveString, [AL], STRING),
  0xa5: op("movs", strings.moveString, [rAX], STRING),
  0xa6: op("cmps", strings.compareStrings, [AL], STRING),
  0xa7: op("cmps", strings.compareStrings, [rAX], STRING),
  0xa8: op("test", arithmetic.test, [AL, Ib]),
  0xa9: op("test", arithmetic.test, [rAX, Iz]),
  0xaa: op("stos", strings.storeString, [AL], STRING),
  0xab: op("stos", strings.storeString, [rAX], STRING),
  0xac: op("lods", strings.loadString, [AL], STRING),
  0xad: op("lods", strings.loadString, [rAX], STRING),
  0xae: op("scas", strings.scanString, [AL], STRING),
  0xaf: op("scas", strings.scanString, [rAX], STRING),
  ...eachRegister(0xb0, op("mov", move.move, [Zb, Ib])),
  ...eachRegister(0xb8, op("mov", move.move, [Zv, Iv])),
  0xc0: group2(Eb, Ib),
  0xc1: group2(Ev, Ib),
  0xc2: op("ret", control.returnNear, [Iw], BRANCH),
  0xc3: op("ret", control.returnNear, [], BRANCH),
  0xc6: byReg({ 0: op("mov", move.move, [Eb, Ib]) }),
  0xc7: byReg({ 0: op("mov", move.move, [Ev, Iz]) }),
  0xc8: op("enter", stack.enter, [Iw, Kb], STACK),
  0xc9: op("leave", stack.leave, [], STACK),
  0xd0: group2(Eb, One),
  0xd1: group2(Ev, One),
  0xd2: group2(Eb, CL),
  0xd3: group2(Ev, CL),
  0xd4: op("aam", decimal.adjustAfterMultiply, [Ib], LEGACY),
  0xd5: op("aad", decimal.adjustBeforeDivide, [Ib], LEGACY),
  0xd6: op("salc", flags.spreadCarry, [], LEGACY),
  0xd7: op("xlat", move.translate),
  0xe0: op("loopne", control.loopWhileNotEqual, [Jb], BRANCH),
  0xe1: op("loope", control.loopWhileEqual, [Jb], BRANCH),
  0xe2: op("loop", control.loop, [Jb], BRANCH),
  0xe3: op("jrcxz", control.jumpIfCountIsZero, [Jb], BRANCH),
  0xe8: op("call", control.callRelative, [Jz], BRANCH),
  0xe9: op("jmp", control.jumpRelative, [Jz], BRANCH),
  0xeb: op("jmp", control.jumpRelative, [Jb], BRANCH),
  0xf5: op("cmc", flags.complementCarry),
  0xf6: group3(Eb, Ib),
  0xf7: group3(Ev, Iz),
  0xf8: op("clc", flags.clearCarry),
  0xf9: op("stc", flags.setCarry),
  0xfc: op("cld", flags.clearDirection),
  0xfd: op("std", flags.setDirection),
  0xfe: byReg({
    0: op("inc", arithmetic.increment, [Eb], LOCKABLE),
    1: op("dec", arithmetic.decrement, [Eb], LOCKABLE),
  }),
  0xff: byReg({
    0: op("inc", arithmetic.increment, [Ev], LOCKABLE),
    1: op("dec", arithmetic.decrement, [Ev], LOCKABLE),
    2: op("call", control.callIndirect, [Ev], BRANCH),
    3: CALL_FAR_INDIRECT,
    4: op("jmp", control.jumpIndirect, [Ev], BRANCH),
    5: JUMP_FAR_INDIRECT,
    6: op("push", stack.push, [Ev], STACK),
  }),
};

function flagsByte(name: string, semantics: Semantics): Entry {
  return byMode({ legacy: op(name, semantics), long: op(name, semantics, [], { feature: "lahf-lm" }) });
}
