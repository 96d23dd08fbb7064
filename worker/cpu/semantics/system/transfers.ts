/** Far transfers and software interrupts. Those of 16-bit real mode are Wasm, and helpers do the rest. */

import { i32, type Value } from "../../../wasm/value.ts";
import { VECTOR } from "../../architecture.ts";
import type { Emitter, Semantics } from "../../emit/emitter.ts";
import { type Helper, helper } from "../../emit/helper.ts";
import { resize } from "../../emit/integers.ts";
import { type Operand, register } from "../../emit/operand.ts";
import { MODE } from "../../mode.ts";
import { CS, RSP } from "../../state.ts";
import { deliverEvent } from "../../system/exceptions.ts";
import { type FarTransfer, transferFar } from "../../system/far-calls.ts";
import { returnFar } from "../../system/far-returns.ts";
import { enterHandler } from "../../system/interrupts.ts";
import { resumeFromSmm } from "../../system/smm.ts";
import { segmentField } from "./fields.ts";
import { demandIoPrivilege } from "./flags.ts";
import { isSegmentedRealMode, setRealSegment } from "./segment-loads.ts";
import { readFarPointer } from "./segments.ts";

const STACK_POINTER = register(RSP, 2);
const POINTER_SIZE = 4;
const SEGMENT_END = 0x1_0000;

function farHelper(kind: FarTransfer["kind"]): Helper {
  return helper(["i32", "i64", "i32", "i64"], "void", (core, selector, offset, operandSize, nextRip) =>
    transferFar(core, { kind, selector, offset, operandSize, nextRip }),
  );
}

const FAR = { jump: farHelper("jump"), call: farHelper("call") };
const RETURN_FAR = helper(["i32", "i32"], "void", returnFar);
const RESUME_FROM_SMM = helper([], "void", resumeFromSmm);
const SOFTWARE_INTERRUPT = helper(["i32", "i64"], "void", (core, vector, rip) =>
  enterHandler(core, { kind: "software", vector, errorCode: undefined, rip }),
);
const DEBUG_TRAP = helper(["i64"], "void", (core, rip) =>
  deliverEvent(core, { kind: "interrupt", vector: VECTOR.DB, errorCode: undefined, rip }),
);

function goFar(cpu: Emitter, kind: FarTransfer["kind"], selector: Value, offset: Value): void {
  const slowPath = (): void =>
    cpu.transfer(FAR[kind], selector, offset.toI64(), i32(cpu.operandSize), cpu.nextRip);
  if (!isPlainRealMode(cpu)) {
    return slowPath();
  }
  cpu.divertIf(exceedsCodeLimit(cpu, offset), slowPath);
  if (kind === "call") {
    const top = cpu.load(STACK_POINTER).subtract(POINTER_SIZE);
    cpu.divertIf(top.less(0), slowPath);
    const returnAddress = cpu.get(segmentField(CS, "selector")).shiftLeft(16).or(resize(cpu.nextRip, 2));
    cpu.store(cpu.stackAt(top, POINTER_SIZE), returnAddress);
    cpu.store(STACK_POINTER, top);
  }
  enterRealCode(cpu, selector, offset);
}

/** Real or virtual-8086 mode, with 16-bit operands and stack. */
function isPlainRealMode(cpu: Emitter): boolean {
  return isSegmentedRealMode(cpu) && cpu.operandSize === 2 && cpu.stackSize === 2;
}

function exceedsCodeLimit(cpu: Emitter, offset: Value): Value {
  return offset.above(cpu.get(segmentField(CS, "limit")));
}

function enterRealCode(cpu: Emitter, selector: Value, offset: Value): void {
  setRealSegment(cpu, CS, selector);
  cpu.jumpToNewMode(offset.toI64());
}

export function farDirect(kind: FarTransfer["kind"]): Semantics {
  return (cpu, offset, selector) => goFar(cpu, kind, cpu.load(selector), cpu.load(offset));
}

export function farIndirect(kind: FarTransfer["kind"]): Semantics {
  return (cpu, pointer) => {
    const { selector, offset } = readFarPointer(cpu, pointer);
    goFar(cpu, kind, selector, offset);
  };
}

export function retf(cpu: Emitter, released?: Operand): void {
  const parameters = released ? cpu.load(released) : i32(0);
  const slowPath = (): void => cpu.transfer(RETURN_FAR, i32(cpu.operandSize), parameters);
  if (!isPlainRealMode(cpu)) {
    return slowPath();
  }
  const top = cpu.load(STACK_POINTER);
  cpu.divertIf(top.add(POINTER_SIZE).above(SEGMENT_END), slowPath);
  const pointer = cpu.load(cpu.stackAt(top, POINTER_SIZE));
  const offset = resize(pointer, 2);
  cpu.divertIf(exceedsCodeLimit(cpu, offset), slowPath);
  cpu.store(STACK_POINTER, resize(top.add(POINTER_SIZE).add(parameters), 2));
  enterRealCode(cpu, pointer.shiftRight(16), offset);
}

export function int(cpu: Emitter, vector: Operand): void {
  if (!(cpu.mode & MODE.PROTECTED)) {
    demandIoPrivilege(cpu);
  }
  cpu.transfer(SOFTWARE_INTERRUPT, cpu.load(vector), cpu.nextRip);
}

export function int3(cpu: Emitter): void {
  cpu.transfer(SOFTWARE_INTERRUPT, i32(VECTOR.BP), cpu.nextRip);
}

export function into(cpu: Emitter): void {
  cpu.divertIf(cpu.flags.get("OF"), () => cpu.transfer(SOFTWARE_INTERRUPT, i32(VECTOR.OF), cpu.nextRip));
}

export function rsm(cpu: Emitter): void {
  cpu.transfer(RESUME_FROM_SMM);
}

export function int1(cpu: Emitter): void {
  cpu.transfer(DEBUG_TRAP, cpu.nextRip);
}
