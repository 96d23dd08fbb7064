/** Instructions on control, debug and model-specific registers, and the rest of the processor's own state. */

import { i32, type Value } from "../../../wasm/value.ts";
import { VECTOR } from "../../architecture.ts";
import type { Emitter, Semantics } from "../../emit/emitter.ts";
import { helper } from "../../emit/helper.ts";
import { asMemory, indexOf, type Operand, register } from "../../emit/operand.ts";
import { Fault } from "../../fault.ts";
import { DS, type Field, FS, GS, RAX, RBX, RCX, RDX, STATE } from "../../state.ts";
import { is64BitMode } from "../../system/checks.ts";
import {
  clearTaskSwitched,
  loadStatusWord,
  readExtendedControlRegister,
  writeControlRegister,
} from "../../system/control-registers.ts";
import { cpuid } from "../../system/cpuid.ts";
import { readDebugRegister, writeDebugRegister } from "../../system/debug.ts";
import { readMsr, readTimeStamp, writeMsr } from "../../system/msrs.ts";
import { segmentField, storeResized } from "./fields.ts";

const EAX = register(RAX, 4);
const ECX = register(RCX, 4);
const EDX = register(RDX, 4);
const EXTENDED_REGISTERS = 8;

export const READ_EXTENDED_CONTROL = helper(["i32"], "i32", readExtendedControlRegister);
export const WRITE_CONTROL = helper(["i32", "i64"], "void", writeControlRegister);
const READ_DEBUG = helper(["i32"], "i64", readDebugRegister);
const WRITE_DEBUG = helper(["i32", "i64"], "void", writeDebugRegister);
const LMSW = helper(["i32"], "void", loadStatusWord);
const CLTS = helper([], "void", clearTaskSwitched);
export const RDMSR = helper(["i32"], "i64", readMsr);
export const WRMSR = helper(["i32", "i64"], "void", writeMsr);
export const RDTSC = helper([], "i64", readTimeStamp);
const READ_TSC_AUX = helper([], "i64", (core) => core.system.internal.tscAux);

/** CPUID reports no performance counter, so there is none to read. */
const RDPMC = helper([], "void", () => {
  throw new Fault(VECTOR.GP);
});

export const CPUID = helper(["i32", "i32"], "void", (core, leaf, subleaf) => {
  const values = cpuid(core, leaf, subleaf);
  [RAX, RBX, RCX, RDX].forEach((index, position) => {
    core.state.registers[index] = BigInt(values[position]);
  });
});

export const HLT = helper(["i64"], "void", (core, nextRip) => {
  core.state.rip = nextRip;
  core.system.internal.activity = "halted";
  core.endSlice();
});

/** Unlike an access, INVLPG heeds no limit. */
export const INVLPG = helper(["i32", "i64"], "void", (core, segment, offset) => {
  const { base } = core.state.segments[segment];
  if (is64BitMode(core)) {
    core.invalidatePage(segment >= FS ? BigInt.asUintN(64, base + offset) : offset);
  } else {
    core.invalidatePage(BigInt.asUintN(32, base + offset));
  }
});

/** The decoder has picked `field` by three bits of the register's number. REX.R is the fourth. */
export function moveFromControl(field: Field): Semantics {
  return (cpu, target, source) => {
    const index = indexOf(source);
    cpu.divertIf(index.and(EXTENDED_REGISTERS), () => {
      storeResized(cpu, target, cpu.call(READ_EXTENDED_CONTROL, index));
    });
    storeResized(cpu, target, cpu.get(field));
  };
}

export function moveToControl(cpu: Emitter, target: Operand, source: Operand): void {
  cpu.call(WRITE_CONTROL, indexOf(target), cpu.load(source).toI64());
}

export function moveFromDebug(cpu: Emitter, target: Operand, source: Operand): void {
  storeResized(cpu, target, cpu.call(READ_DEBUG, indexOf(source)));
}

export function moveToDebug(cpu: Emitter, target: Operand, source: Operand): void {
  cpu.call(WRITE_DEBUG, indexOf(target), cpu.load(source).toI64());
}

export function smsw(cpu: Emitter, target: Operand): void {
  storeResized(cpu, target, cpu.get(STATE.cr0));
}

export function lmsw(cpu: Emitter, source: Operand): void {
  cpu.call(LMSW, cpu.load(source));
}

export function clts(cpu: Emitter): void {
  cpu.call(CLTS);
}

export function invlpg(cpu: Emitter, operand: Operand): void {
  const { segment, offset } = asMemory(operand);
  cpu.call(INVLPG, segment ?? i32(DS), offset);
}

/** INVD and WBINVD: there is no cache. */
export function flushCaches(): void {}

export function swapgs(cpu: Emitter): void {
  const base = segmentField(GS, "base");
  cpu.set(base, cpu.get(STATE.kernelGsBase));
  cpu.set(STATE.kernelGsBase, cpu.get(base));
}

function storeHalves(cpu: Emitter, value: Value): void {
  cpu.store(EAX, value.toI32());
  cpu.store(EDX, value.shiftRight(32).toI32());
}

export function rdmsr(cpu: Emitter): void {
  storeHalves(cpu, cpu.call(RDMSR, cpu.load(ECX)));
}

export function wrmsr(cpu: Emitter): void {
  cpu.call(WRMSR, cpu.load(ECX), cpu.load(EDX).toI64().shiftLeft(32).or(cpu.load(EAX).toI64()));
}

export function rdtsc(cpu: Emitter): void {
  storeHalves(cpu, cpu.call(RDTSC));
}

export function rdtscp(cpu: Emitter): void {
  rdtsc(cpu);
  storeResized(cpu, ECX, cpu.call(READ_TSC_AUX));
}

export function rdpmc(cpu: Emitter): void {
  cpu.call(RDPMC);
}

export function identify(cpu: Emitter): void {
  cpu.call(CPUID, cpu.load(EAX), cpu.load(ECX));
}

export function hlt(cpu: Emitter): void {
  cpu.transfer(HLT, cpu.nextRip);
}
