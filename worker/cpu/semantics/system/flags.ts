/** CLI, STI, PUSHF and POPF. Kernels use them all the time, so they are plain Wasm. */

import { i32, type Value } from "../../../wasm/value.ts";
import { FLAG, VECTOR } from "../../architecture.ts";
import type { Emitter } from "../../emit/emitter.ts";
import { resize } from "../../emit/integers.ts";
import { MODE } from "../../mode.ts";
import { STATE } from "../../state.ts";
import { IOPL_SHIFT } from "../../system/checks.ts";
import { UNPRIVILEGED_FLAGS } from "../../system/flags.ts";
import { popValue, pushValue } from "../stack.ts";

function lacksIoPrivilege(cpu: Emitter): Value {
  return cpu.get(STATE.cpl).above(cpu.get(STATE.systemFlags).and(FLAG.IOPL).shiftRight(IOPL_SHIFT));
}

/** CPL is 0 in real mode and 3 in virtual-8086 mode, so that one test serves every mode. */
export function demandIoPrivilege(cpu: Emitter): void {
  cpu.faultIf(lacksIoPrivilege(cpu), VECTOR.GP);
}

export function cli(cpu: Emitter): void {
  demandIoPrivilege(cpu);
  cpu.set(STATE.systemFlags, cpu.get(STATE.systemFlags).and(~FLAG.IF));
}

export function sti(cpu: Emitter): void {
  demandIoPrivilege(cpu);
  const flags = cpu.get(STATE.systemFlags);
  cpu.set(STATE.shadowRip, flags.and(FLAG.IF).select(cpu.get(STATE.shadowRip), cpu.nextRip));
  cpu.set(STATE.systemFlags, flags.or(FLAG.IF));
  cpu.endSliceIf(cpu.get(STATE.interruptRequest));
}

export function pushf(cpu: Emitter): void {
  if (!(cpu.mode & MODE.PROTECTED)) {
    demandIoPrivilege(cpu);
  }
  const visible = cpu.get(STATE.systemFlags).and(~(FLAG.RF | FLAG.VM));
  pushValue(cpu, resize(visible.or(cpu.flags.word()).or(FLAG.ALWAYS_SET), cpu.operandSize));
}

export function popf(cpu: Emitter): void {
  if (!(cpu.mode & MODE.PROTECTED)) {
    demandIoPrivilege(cpu);
  }
  const word = popValue(cpu).toI32();
  const writable = i32(cpu.operandSize === 2 ? UNPRIVILEGED_FLAGS & 0xffff : UNPRIVILEGED_FLAGS)
    .or(cpu.get(STATE.cpl).select(i32(0), FLAG.IOPL))
    .or(lacksIoPrivilege(cpu).select(i32(0), FLAG.IF));
  const flags = cpu.get(STATE.systemFlags).and(writable.not()).or(word.and(writable));
  cpu.flags.fromWord(word);
  cpu.set(STATE.systemFlags, flags);
  cpu.endSliceIf(flags.and(cpu.get(STATE.interruptRequest).select(i32(FLAG.TF | FLAG.IF), FLAG.TF)));
}
