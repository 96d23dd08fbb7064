/** Questions and faults that all of the system instructions share. */

import { EFER, FLAG, LINEAR_ADDRESS_BITS, VECTOR } from "../architecture.ts";
import type { Core } from "../core.ts";
import { Fault } from "../fault.ts";
import { MODE } from "../mode.ts";
import { displace, fromHalves, highHalf, lowHalf } from "./wide.ts";

export const USER_LEVEL = 3;
export const IOPL_SHIFT = 12;

/** Long mode: 64-bit or compatibility mode. */
export function isLongMode(core: Core): boolean {
  return (core.state.efer & EFER.LMA) !== 0;
}

export function is64BitMode(core: Core): boolean {
  return (core.mode & MODE.LONG) !== 0;
}

/** Whether selectors name descriptors, as they do outside real and virtual-8086 mode. */
export function isProtectedMode(core: Core): boolean {
  return (core.mode & MODE.PROTECTED) !== 0;
}

export function isVirtual8086(core: Core): boolean {
  return (core.state.systemFlags & FLAG.VM) !== 0;
}

export function hasIoPrivilege({ state }: Core): boolean {
  return state.cpl <= (state.systemFlags & FLAG.IOPL) >> IOPL_SHIFT;
}

export function isCanonical(address: bigint): boolean {
  const unused = 64 - LINEAR_ADDRESS_BITS;
  const high = highHalf(address) | 0;
  return (high << unused) >> unused === high;
}

/** Raises #GP(0) unless `condition` holds. */
export function demand(condition: boolean): void {
  if (!condition) {
    throw new Fault(VECTOR.GP);
  }
}

/** Raises a fault that names a selector, unless `condition` holds. */
export function demandOf(selector: number, condition: boolean, vector: number = VECTOR.GP): void {
  if (!condition) {
    throw new Fault(vector, selector & 0xfffc);
  }
}

/** The linear address of a byte in a descriptor table or a TSS. */
export function systemAddress(core: Core, base: bigint, offset: number): bigint {
  return isLongMode(core) ? displace(base, offset) : fromHalves(lowHalf(base) + offset);
}
