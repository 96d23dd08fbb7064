/** SYSCALL, SYSRET, SYSENTER and SYSEXIT, which load fixed segments and read no descriptor. */

import { CR0, EFER, FLAG, VECTOR } from "../architecture.ts";
import type { Core } from "../core.ts";
import { Fault } from "../fault.ts";
import { R11, RCX, RDX, RSP, SS } from "../state.ts";
import { demand, is64BitMode, isCanonical, isLongMode, isProtectedMode, USER_LEVEL } from "./checks.ts";
import { DR6 } from "./debug.ts";
import {
  ATTRIBUTE,
  DESCRIPTOR_SIZE,
  DPL_SHIFT,
  isNull,
  PLAIN_CODE,
  PLAIN_DATA,
  RPL_MASK,
  type Segment,
} from "./descriptors.ts";
import { ALL_FLAGS, loadFlags } from "./flags.ts";
import { enterCode, FLAT_LIMIT, setSegment } from "./segments.ts";
import { highHalf, lowHalf } from "./wide.ts";

/** Where a transfer lands: on flat segments, whatever the selectors' descriptors say. */
interface Landing {
  readonly code: number;
  readonly stack: number;
  readonly cpl: number;
  readonly is64Bit: boolean;
  readonly rip: bigint;
}

export function stackAttributes(cpl: number): number {
  return PLAIN_DATA | ATTRIBUTE.BIG | ATTRIBUTE.GRANULAR | (cpl << DPL_SHIFT);
}

export function codeAttributes(cpl: number, is64Bit: boolean): number {
  return PLAIN_CODE | (is64Bit ? ATTRIBUTE.LONG : ATTRIBUTE.BIG) | ATTRIBUTE.GRANULAR | (cpl << DPL_SHIFT);
}

function flatSegment(selector: number, attributes: number): Segment {
  return { selector, base: 0n, limit: FLAT_LIMIT, attributes };
}

function land(core: Core, { code, stack, cpl, is64Bit, rip }: Landing): void {
  setSegment(core, SS, flatSegment(stack | cpl, stackAttributes(cpl)));
  enterCode(core, flatSegment(code, codeAttributes(cpl, is64Bit)), cpl, rip);
}

function landInKernel(core: Core, selector: number, rip: bigint): void {
  const code = selector & ~RPL_MASK;
  const is64Bit = isLongMode(core);
  const target = is64Bit ? rip : BigInt.asUintN(32, rip);
  land(core, { code, stack: code + DESCRIPTOR_SIZE, cpl: 0, is64Bit, rip: target });
}

/** Intel has SYSCALL and SYSRET in 64-bit mode alone. */
function demandSyscall(core: Core): void {
  if (!(core.state.efer & EFER.SCE) || !(is64BitMode(core) || core.system.model.vendor === "AuthenticAMD")) {
    throw new Fault(VECTOR.UD);
  }
}

/** AMD has SYSENTER and SYSEXIT outside long mode alone. */
function sysenterSelector(core: Core): number {
  if (isLongMode(core) && core.system.model.vendor === "AuthenticAMD") {
    throw new Fault(VECTOR.UD);
  }
  const selector = lowHalf(core.system.internal.sysenterCs) & 0xffff;
  demand((core.state.cr0 & CR0.PE) !== 0 && !isNull(selector));
  return selector;
}

/** Unlike other instructions, SYSCALL and SYSRET trap if TF is set after them. */
function trapByNewFlags(core: Core): void {
  core.system.stepTraps = false;
  if (core.state.systemFlags & FLAG.TF) {
    core.system.internal.debugTraps |= DR6.BS;
  }
}

export function syscall(core: Core, nextRip: bigint): void {
  const { state } = core;
  demandSyscall(core);
  let rip = state.star;
  const selector = highHalf(rip) & 0xffff;
  state.registers[RCX] = nextRip;
  if (isLongMode(core)) {
    const flags = core.flags & ~FLAG.RF;
    state.registers[R11] = BigInt(flags);
    core.flags = (flags & ~state.syscallMask) | FLAG.ALWAYS_SET;
    rip = is64BitMode(core) ? state.lstar : state.cstar;
  } else {
    state.systemFlags &= ~(FLAG.VM | FLAG.IF | FLAG.RF);
  }
  landInKernel(core, selector, rip);
  trapByNewFlags(core);
}

export function sysret(core: Core, operandSize: number): void {
  const { state } = core;
  demandSyscall(core);
  const is64Bit = operandSize === 8;
  const rip = is64Bit ? state.registers[RCX] : BigInt.asUintN(32, state.registers[RCX]);
  demand(isProtectedMode(core) && state.cpl === 0 && isCanonical(rip));
  if (is64BitMode(core)) {
    loadFlags(core, lowHalf(state.registers[R11]) & ~(FLAG.RF | FLAG.VM), ALL_FLAGS);
  } else {
    loadFlags(core, core.flags | FLAG.IF, ALL_FLAGS);
  }
  const selector = highHalf(state.star) >>> 16;
  const code = is64Bit ? selector + 2 * DESCRIPTOR_SIZE : selector;
  land(core, { code, stack: selector + DESCRIPTOR_SIZE, cpl: USER_LEVEL, is64Bit, rip });
  trapByNewFlags(core);
}

export function sysenter(core: Core): void {
  const { state } = core;
  const { sysenterEsp, sysenterEip } = core.system.internal;
  const selector = sysenterSelector(core);
  state.systemFlags &= ~(FLAG.VM | FLAG.IF | FLAG.RF);
  state.registers[RSP] = isLongMode(core) ? sysenterEsp : BigInt.asUintN(32, sysenterEsp);
  landInKernel(core, selector, sysenterEip);
}

export function sysexit(core: Core, operandSize: number): void {
  const { registers, cpl } = core.state;
  const is64Bit = operandSize === 8;
  const code = sysenterSelector(core) + (is64Bit ? 4 : 2) * DESCRIPTOR_SIZE;
  const rip = BigInt.asUintN(is64Bit ? 64 : 32, registers[RDX]);
  const pointer = BigInt.asUintN(is64Bit ? 64 : 32, registers[RCX]);
  demand(cpl === 0 && isCanonical(rip) && isCanonical(pointer));
  registers[RSP] = pointer;
  land(core, { code, stack: code + DESCRIPTOR_SIZE, cpl: USER_LEVEL, is64Bit, rip });
}
