/** System calls. SYSCALL and SYSRET between 64-bit programs are plain Wasm; helpers do all other cases. */

import { i32, type Value } from "../../../wasm/value.ts";
import { ARITHMETIC_FLAGS, EFER, FLAG } from "../../architecture.ts";
import type { Emitter } from "../../emit/emitter.ts";
import { helper } from "../../emit/helper.ts";
import { register } from "../../emit/operand.ts";
import { MODE } from "../../mode.ts";
import { CS, R11, RCX, SS, STATE } from "../../state.ts";
import { USER_LEVEL } from "../../system/checks.ts";
import { DESCRIPTOR_SIZE, RPL_MASK } from "../../system/descriptors.ts";
import { ALL_FLAGS } from "../../system/flags.ts";
import { FLAT_END, FLAT_LIMIT } from "../../system/segments.ts";
import * as general from "../../system/system-calls.ts";
import { isNotCanonical, segmentField } from "./fields.ts";

const SYSCALL = helper(["i64"], "void", general.syscall);
const SYSRET = helper(["i32"], "void", general.sysret);
const SYSENTER = helper([], "void", general.sysenter);
const SYSEXIT = helper(["i32"], "void", general.sysexit);

const RETURN_ADDRESS = register(RCX, 8);
const SAVED_FLAGS = register(R11, 4);
const USER_MODE = MODE.UNPRIVILEGED | MODE.USER;
const LOADED_BY_SYSRET = ALL_FLAGS & ~(ARITHMETIC_FLAGS | FLAG.RF | FLAG.VM);

function setFlatSegment(cpu: Emitter, index: number, selector: Value, cpl: number): void {
  cpu.set(segmentField(index, "selector"), selector.and(~RPL_MASK).or(cpl));
  cpu.set(
    segmentField(index, "attributes"),
    index === CS ? general.codeAttributes(cpl, true) : general.stackAttributes(cpl),
  );
  cpu.set(segmentField(index, "base"), 0);
  cpu.set(segmentField(index, "limit"), FLAT_LIMIT);
  cpu.set(segmentField(index, "lowest"), 0);
  cpu.set(segmentField(index, "readEnd"), FLAT_END);
  cpu.set(segmentField(index, "writeEnd"), index === CS ? 0 : FLAT_END);
}

function enterLevel(cpu: Emitter, cpl: number, rip: Value): void {
  const otherBits = cpu.get(STATE.context).and(~USER_MODE);
  cpu.set(STATE.cpl, cpl);
  cpu.set(STATE.context, otherBits.or(cpl === USER_LEVEL ? USER_MODE : 0));
  cpu.jumpToNewMode(rip);
}

function isDisabledOrStepped(cpu: Emitter): Value {
  return cpu
    .get(STATE.efer)
    .and(EFER.SCE)
    .isZero()
    .or(cpu.get(STATE.systemFlags).and(FLAG.TF | FLAG.RF));
}

export function syscall(cpu: Emitter): void {
  const slowPath = (): void => cpu.transfer(SYSCALL, cpu.nextRip);
  if (!(cpu.mode & MODE.LONG)) {
    return slowPath();
  }
  cpu.divertIf(isDisabledOrStepped(cpu), slowPath);
  const flags = cpu.get(STATE.systemFlags).or(cpu.flags.word());
  const masked = flags.and(cpu.get(STATE.syscallMask).not());
  const selector = cpu.get(STATE.star).shiftRight(32).toI32();
  cpu.store(RETURN_ADDRESS, cpu.nextRip);
  cpu.store(SAVED_FLAGS, flags);
  cpu.flags.fromWord(masked);
  cpu.set(STATE.systemFlags, masked.and(~ARITHMETIC_FLAGS).or(FLAG.ALWAYS_SET));
  setFlatSegment(cpu, CS, selector, 0);
  setFlatSegment(cpu, SS, selector.add(DESCRIPTOR_SIZE), 0);
  enterLevel(cpu, 0, cpu.get(STATE.lstar));
}

export function sysret(cpu: Emitter): void {
  const slowPath = (): void => cpu.transfer(SYSRET, i32(cpu.operandSize));
  if (cpu.operandSize !== 8) {
    return slowPath();
  }
  const rip = cpu.load(RETURN_ADDRESS);
  const flags = cpu.load(SAVED_FLAGS);
  const faults = cpu.get(STATE.cpl).or(isNotCanonical(rip));
  const endsSlice = flags.and(FLAG.TF).or(cpu.get(STATE.interruptRequest));
  cpu.divertIf(isDisabledOrStepped(cpu).or(faults).or(endsSlice), slowPath);
  const selector = cpu.get(STATE.star).shiftRight(48).toI32();
  cpu.flags.fromWord(flags);
  cpu.set(STATE.systemFlags, flags.and(LOADED_BY_SYSRET).or(FLAG.ALWAYS_SET));
  setFlatSegment(cpu, CS, selector.add(2 * DESCRIPTOR_SIZE), USER_LEVEL);
  setFlatSegment(cpu, SS, selector.add(DESCRIPTOR_SIZE), USER_LEVEL);
  enterLevel(cpu, USER_LEVEL, rip);
}

export function sysenter(cpu: Emitter): void {
  cpu.transfer(SYSENTER);
}

export function sysexit(cpu: Emitter): void {
  cpu.transfer(SYSEXIT, i32(cpu.operandSize));
}
