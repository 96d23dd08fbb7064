import { GIB } from "../../bus/layout.ts";
import type { AddressRange, BoardDescription, ChipsetSettings } from "../description.ts";

export const IO_APIC_ADDRESS = 0xfec0_0000;

const VGA_WINDOW = { start: 0xa_0000, size: 0x2_0000 };
/** Leaves an OS room to move BARs, even when firmware put none above 4 GiB. */
const MINIMUM_HIGH_WINDOW = 32 * GIB;

export function between(start: number, end: number): AddressRange {
  return { start, size: end - start };
}

function lowWindows(lowRam: number, ecam: AddressRange | undefined): AddressRange[] {
  if (!ecam) {
    return [between(lowRam, IO_APIC_ADDRESS)];
  }
  return [
    between(lowRam, Math.min(ecam.start, IO_APIC_ADDRESS)),
    between(Math.max(lowRam, ecam.start + ecam.size), IO_APIC_ADDRESS),
  ];
}

function highWindow(highRam: number, bars: readonly AddressRange[]): AddressRange {
  const ramEnd = 4 * GIB + Math.ceil(highRam / GIB) * GIB;
  const high = bars.filter((bar) => bar.start >= 4 * GIB);
  const start = high.length > 0 ? Math.min(...high.map((bar) => bar.start)) : ramEnd;
  return between(start, Math.max(start + MINIMUM_HIGH_WINDOW, ...high.map((bar) => bar.start + bar.size)));
}

/** The physical addresses that the host bridge forwards to PCI. */
export function pciMemoryWindows(board: BoardDescription, settings: ChipsetSettings): AddressRange[] {
  const windows = [
    VGA_WINDOW,
    ...lowWindows(board.lowRam, settings.ecam),
    highWindow(board.highRam, settings.pciBars),
  ];
  return windows.filter((window) => window.size > 0);
}
