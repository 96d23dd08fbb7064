/** The debug registers (SDM, volume 3, section 18.2). While any breakpoint is enabled, the CPU steps. */

import { CR4, FLAG, VECTOR } from "../architecture.ts";
import type { Core } from "../core.ts";
import { Fault } from "../fault.ts";
import { CS } from "../state.ts";
import { demand, is64BitMode } from "./checks.ts";

export const DR6 = { HITS: 0xf, BD: 1 << 13, BS: 1 << 14, BT: 1 << 15, ALWAYS_SET: 0xffff_0ff0 } as const;
export const DR7 = {
  ENABLES: 0xff,
  LOCAL: 0x155,
  ALWAYS_SET: 1 << 10,
  GD: 1 << 13,
  WRITABLE: 0xffff_23ff,
} as const;

const BREAKPOINTS = [0, 1, 2, 3];
const STATUS_REGISTER = 6;
const CONTROL_REGISTER = 7;
const CONDITIONS_SHIFT = 16;

/** By the LEN field. */
const LENGTHS = [1n, 2n, 8n, 4n];

/** The values of the R/W field that each kind of access meets. */
const CONDITIONS = { execute: [0], write: [1, 3], read: [3], port: [2] } as const;

type Access = keyof typeof CONDITIONS;

export function anyBreakpointEnabled(core: Core): boolean {
  return (core.state.dr7 & DR7.ENABLES) !== 0;
}

function watches(dr7: number, index: number, access: Access): boolean {
  const conditions: readonly number[] = CONDITIONS[access];
  return ((dr7 >> (2 * index)) & 3) !== 0 && conditions.includes((dr7 >> (CONDITIONS_SHIFT + 4 * index)) & 3);
}

/** The bits of DR6 for the enabled breakpoints that an access overlaps. */
export function matchBreakpoints({ state }: Core, access: Access, address: bigint, size: number): number {
  const { dr7 } = state;
  let hits = 0;
  for (const index of BREAKPOINTS) {
    if (watches(dr7, index, access)) {
      const length = LENGTHS[(dr7 >> (CONDITIONS_SHIFT + 4 * index + 2)) & 3];
      const start = state.breakpoints[index] & -length;
      hits |= address < start + length && start < address + BigInt(size) ? 1 << index : 0;
    }
  }
  return hits;
}

/** The breakpoints on the instruction that is about to run. */
export function matchInstruction(core: Core): number {
  const { state } = core;
  if (!anyBreakpointEnabled(core) || state.systemFlags & FLAG.RF) {
    return 0;
  }
  const address = is64BitMode(core) ? state.rip : BigInt.asUintN(32, state.segments[CS].base + state.rip);
  return matchBreakpoints(core, "execute", address, 1);
}

/** Tells the handler of #DB why it runs, and lets it use the debug registers. */
export function recordDebugEvent({ state }: Core, causes: number): void {
  state.dr6 = (state.dr6 & ~DR6.HITS) | causes;
  state.dr7 &= ~DR7.GD;
}

export function setDebugControl(core: Core, value: number): void {
  const { state } = core;
  const dr7 = (value & DR7.WRITABLE) | DR7.ALWAYS_SET;
  const watching = BREAKPOINTS.some((index) => watches(dr7, index, "write")) ? 1 : 0;
  state.dr7 = dr7;
  if (watching !== state.watching) {
    state.watching = watching;
    core.flushTlb("all");
  }
  if (anyBreakpointEnabled(core)) {
    core.endSlice();
  }
}

export function disableLocalBreakpoints(core: Core): void {
  setDebugControl(core, core.state.dr7 & ~DR7.LOCAL);
}

/** Checks an access to a debug register. DR4 and DR5 are old names for DR6 and DR7. */
function resolve(core: Core, index: number): number {
  const isAlias = index === 4 || index === 5;
  if (index > CONTROL_REGISTER || (isAlias && core.state.cr4 & CR4.DE)) {
    throw new Fault(VECTOR.UD);
  }
  if (core.state.dr7 & DR7.GD) {
    recordDebugEvent(core, DR6.BD);
    throw new Fault(VECTOR.DB);
  }
  return isAlias ? index + 2 : index;
}

export function readDebugRegister(core: Core, index: number): bigint {
  const { state } = core;
  switch (resolve(core, index)) {
    case STATUS_REGISTER:
      return BigInt(state.dr6);
    case CONTROL_REGISTER:
      return BigInt(state.dr7);
    default:
      return state.breakpoints[index];
  }
}

export function writeDebugRegister(core: Core, index: number, value: bigint): void {
  const register = resolve(core, index);
  if (register < BREAKPOINTS.length) {
    core.state.breakpoints[register] = value;
    return;
  }
  demand(value >> 32n === 0n);
  if (register === STATUS_REGISTER) {
    core.state.dr6 = (Number(value) & (DR6.HITS | DR6.BD | DR6.BS | DR6.BT)) | DR6.ALWAYS_SET;
  } else {
    setDebugControl(core, Number(value));
  }
}
