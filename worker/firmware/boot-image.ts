/** What the loaders of all kinds of kernel share. */

import { KIB, MIB, PAGE_SIZE } from "../bus/layout.ts";
import { UserError } from "../bus/user-error.ts";
import type { KernelFiles } from "./description.ts";

/** A BIOS puts its ACPI tables at the top of low RAM. */
const RESERVED_AT_TOP = 160 * KIB;

export interface BootPart {
  readonly address: number;
  readonly data: Uint8Array;
}

export interface LoadedImage extends BootPart {
  readonly entry: number;
}

/** OVMF joins `setup` and `kernel` again and starts them as an EFI application. A BIOS uses the addresses. */
export interface DirectBoot {
  readonly setup: BootPart;
  readonly kernel: BootPart;
  readonly initrd: BootPart;
  readonly commandLine: BootPart;
  /** Where a kernel that has no `setup` starts, in protected mode. */
  readonly entry?: number;
  /** The option ROM that loads all this under a BIOS. An EFI application has none. */
  readonly loader?: string;
  /** The loader does not fetch `kernel`, and expects it in RAM. */
  readonly isPreloaded?: boolean;
}

export const NO_PART: BootPart = { address: 0, data: new Uint8Array() };

export function terminated(text: string): Uint8Array {
  return new TextEncoder().encode(`${text}\0`);
}

export function hex(value: number): string {
  return `0x${value.toString(16)}`;
}

export function checkFit(name: string, start: number, end: number, lowRam: number): void {
  if (end > lowRam - RESERVED_AT_TOP) {
    throw new UserError(
      `${name} would be loaded from ${hex(start)} to ${hex(end)}, which does not fit in ${lowRam / MIB} MiB of RAM`,
    );
  }
}

/** As high as RAM and the kernel's own `limit` allow. */
export function placeInitrd(
  { image, initrd }: KernelFiles,
  kernelEnd: number,
  lowRam: number,
  limit = Infinity,
): BootPart {
  const data = initrd?.bytes ?? new Uint8Array();
  const top = Math.min(limit, lowRam - RESERVED_AT_TOP);
  const address = Math.floor((top - data.length) / PAGE_SIZE) * PAGE_SIZE;
  if (address < kernelEnd) {
    const names = initrd ? `${image.name} and ${initrd.name}` : image.name;
    throw new UserError(`the machine has too little RAM for ${names}`);
  }
  return data.length > 0 ? { address, data } : NO_PART;
}
