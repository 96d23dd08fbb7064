/** System calls. SYSCALL and SYSRET between 64-bit programs are plain Wasm; helpers do all other cases. */

import { i32, type Value } from "../../../wasm/value.ts";
import { EFER } from "../../architecture.ts";
import type { Emitter } from "../../emit/emitter.ts";
import { helper } from "../../emit/helper.ts";
import { isNotCanonical } from "../../emit/integers.ts";
import { register } from "../../emit/operand.ts";
import { MODE } from "../../mode.ts";
import { R11, RCX, STATE } from "../../state.ts";
import { USER_LEVEL } from "../../system/checks.ts";
import { DESCRIPTOR_SIZE } from "../../system/descriptors.ts";
import * as general from "../../system/system-calls.ts";
import { isStepped, landFlat, mayEndSlice } from "./flat-landing.ts";

export const SYSCALL = helper(["i64"], "void", general.syscall);
export const SYSRET = helper(["i32"], "void", general.sysret);
const SYSENTER = helper([], "void", general.sysenter);
const SYSEXIT = helper(["i32"], "void", general.sysexit);

const RETURN_ADDRESS = register(RCX, 8);
const SAVED_FLAGS = register(R11, 4);

function isDisabledOrStepped(cpu: Emitter): Value {
  return cpu.get(STATE.efer).and(EFER.SCE).isZero().or(isStepped(cpu));
}

export function syscall(cpu: Emitter): void {
  const slowPath = (): void => cpu.transfer(SYSCALL, cpu.nextRip);
  if (!(cpu.mode & MODE.LONG)) {
    return slowPath();
  }
  cpu.divertIf(isDisabledOrStepped(cpu), slowPath);
  const flags = cpu.get(STATE.systemFlags).or(cpu.flags.word());
  const selector = cpu.get(STATE.star).shiftRight(32).toI32();
  cpu.store(RETURN_ADDRESS, cpu.nextRip);
  cpu.store(SAVED_FLAGS, flags);
  landFlat(cpu, {
    code: selector,
    stack: selector.add(DESCRIPTOR_SIZE),
    cpl: i32(0),
    rip: cpu.get(STATE.lstar),
    flags: flags.and(cpu.get(STATE.syscallMask).not()),
  });
}

export function sysret(cpu: Emitter): void {
  const slowPath = (): void => cpu.transfer(SYSRET, i32(cpu.operandSize));
  if (cpu.operandSize !== 8) {
    return slowPath();
  }
  const rip = cpu.load(RETURN_ADDRESS);
  const flags = cpu.load(SAVED_FLAGS);
  const faults = cpu.get(STATE.cpl).or(isNotCanonical(rip));
  cpu.divertIf(isDisabledOrStepped(cpu).or(faults).or(mayEndSlice(cpu, flags)), slowPath);
  const selector = cpu.get(STATE.star).shiftRight(48).toI32();
  landFlat(cpu, {
    code: selector.add(2 * DESCRIPTOR_SIZE),
    stack: selector.add(DESCRIPTOR_SIZE),
    cpl: i32(USER_LEVEL),
    rip,
    flags,
  });
}

export function sysenter(cpu: Emitter): void {
  cpu.transfer(SYSENTER);
}

export function sysexit(cpu: Emitter): void {
  cpu.transfer(SYSEXIT, i32(cpu.operandSize));
}
