/** Loads of EFLAGS as a whole. */

import { ARITHMETIC_FLAGS, FLAG } from "../architecture.ts";
import type { Core } from "../core.ts";
import { hasIoPrivilege } from "./checks.ts";
import { anyBreakpointEnabled } from "./debug.ts";

/** What POPF and IRET change at any privilege, besides the arithmetic flags. */
export const UNPRIVILEGED_FLAGS = FLAG.TF | FLAG.DF | FLAG.NT | FLAG.AC | FLAG.ID;
export const VIRTUAL_INTERRUPT_FLAGS = FLAG.VIF | FLAG.VIP;
export const ALL_FLAGS =
  ARITHMETIC_FLAGS | UNPRIVILEGED_FLAGS | VIRTUAL_INTERRUPT_FLAGS | FLAG.IF | FLAG.IOPL | FLAG.RF | FLAG.VM;

/** What IRET changes at the current privilege, short of entering virtual-8086 mode. */
export function returnableFlags(core: Core, size: number, atLevelZero = 0): number {
  const flags =
    ARITHMETIC_FLAGS |
    UNPRIVILEGED_FLAGS |
    FLAG.RF |
    (hasIoPrivilege(core) ? FLAG.IF : 0) |
    (core.state.cpl === 0 ? FLAG.IOPL | atLevelZero : 0);
  return size === 2 ? flags & 0xffff : flags;
}

/** Sets the flags in `mask`, and ends the slice if they call for that. Leaves the mode to the caller. */
export function loadFlags(core: Core, value: number, mask: number): void {
  const { state } = core;
  let flags = (state.systemFlags & ~mask) | (value & mask) | FLAG.ALWAYS_SET;
  // Every return from a fault loads RF. With no breakpoint to suppress, it is not worth a step to clear it.
  if (flags & FLAG.RF && !anyBreakpointEnabled(core)) {
    flags &= ~FLAG.RF;
  }
  core.flags = flags;
  if (flags & (FLAG.TF | FLAG.RF) || (flags & FLAG.IF && state.interruptRequest)) {
    core.endSlice();
  }
}
