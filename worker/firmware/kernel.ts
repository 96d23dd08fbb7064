/** Direct kernel boot. Offsets and names are those of the Linux x86 boot protocol. */

import { KIB, MIB, PAGE_SIZE } from "../bus/layout.ts";
import { readLittleEndian, writeLittleEndian } from "../bus/registers.ts";
import { UserError } from "../bus/user-error.ts";
import type { KernelFiles, NamedBytes } from "./description.ts";

export interface BootPart {
  readonly address: number;
  readonly data: Uint8Array;
}

/** OVMF joins `setup` and `kernel` again and starts them as an EFI application. A BIOS uses the addresses. */
export interface DirectBoot {
  readonly setup: BootPart;
  readonly kernel: BootPart;
  readonly initrd: BootPart;
  readonly commandLine: BootPart;
}

const HEADER = {
  setupSectors: 0x1f1,
  systemSize: 0x1f4,
  magic: 0x202,
  version: 0x206,
  typeOfLoader: 0x210,
  loadFlags: 0x211,
  ramdiskImage: 0x218,
  ramdiskSize: 0x21c,
  heapEnd: 0x224,
  commandLinePointer: 0x228,
  initrdAddressMax: 0x22c,
} as const;

const OLDEST_PROTOCOL = 0x203;
/** From this version on, `systemSize` is wide enough to be believed. */
const WIDE_SIZE_PROTOCOL = 0x204;
const LOADED_HIGH = 0x01;
const CAN_USE_HEAP = 0x80;
const VIRTUAL_MACHINE_LOADER = 0xb0;
const SECTOR_SIZE = 512;
const PARAGRAPH_SIZE = 16;

const ADDRESS = { setup: 0x1_0000, commandLine: 0x2_0000, kernel: MIB } as const;
/** A BIOS puts its ACPI tables at the top of low RAM. */
const RESERVED_AT_TOP = 160 * KIB;

const PE = { headerPointer: 0x3c, machine: 4, subsystem: 0x5c } as const;
const X86_MACHINES = [0x014c, 0x8664];
const SUBSYSTEM_EFI_APPLICATION = 10;

function hasText(bytes: Uint8Array, offset: number, text: string): boolean {
  return text.split("").every((character, index) => bytes[offset + index] === character.charCodeAt(0));
}

function checkEfiApplication({ name, bytes }: NamedBytes): void {
  if (hasText(bytes, 0, "\x7fELF")) {
    throw new UserError(`${name} is an ELF file, which firmware can't start: use the kernel's bzImage`);
  }
  const header = readLittleEndian(bytes, PE.headerPointer, 4);
  if (!hasText(bytes, 0, "MZ") || !hasText(bytes, header, "PE\0\0")) {
    throw new UserError(`${name} is neither a Linux bzImage nor an EFI application`);
  }
  if (!X86_MACHINES.includes(readLittleEndian(bytes, header + PE.machine, 2))) {
    throw new UserError(`${name} is built for a processor other than x86`);
  }
  if (readLittleEndian(bytes, header + PE.subsystem, 2) !== SUBSYSTEM_EFI_APPLICATION) {
    throw new UserError(`${name} is a PE program or driver, but not an EFI application`);
  }
}

/** Checks a bzImage, and returns a copy of its real-mode part. */
function copySetup({ name, bytes }: NamedBytes): Uint8Array {
  const version = readLittleEndian(bytes, HEADER.version, 2);
  if (version < OLDEST_PROTOCOL || (bytes[HEADER.loadFlags] & LOADED_HIGH) === 0) {
    throw new UserError(`${name} is too old a kernel: a bzImage of boot protocol 2.03 or later is needed`);
  }
  const setupSize = ((bytes[HEADER.setupSectors] || 4) + 1) * SECTOR_SIZE;
  const paragraphs = version >= WIDE_SIZE_PROTOCOL ? readLittleEndian(bytes, HEADER.systemSize, 4) : 0;
  // Some images count memory that they don't store, so only a large shortfall shows a cut file.
  const expectedSize = setupSize + paragraphs * PARAGRAPH_SIZE;
  if (bytes.length <= setupSize || bytes.length + MIB < expectedSize) {
    throw new UserError(`${name} is truncated: it has ${bytes.length} of ${expectedSize} bytes`);
  }
  return Uint8Array.from(bytes.subarray(0, setupSize));
}

function placeInitrd({ image, initrd }: KernelFiles, limit: number): BootPart {
  const data = initrd?.bytes ?? new Uint8Array();
  const address = Math.floor((limit - data.length) / PAGE_SIZE) * PAGE_SIZE;
  if (address < ADDRESS.kernel + image.bytes.length) {
    const names = initrd ? `${image.name} and ${initrd.name}` : image.name;
    throw new UserError(`the machine has too little RAM for ${names}`);
  }
  return { address: data.length > 0 ? address : 0, data };
}

function fillInHeader(setup: Uint8Array, initrd: BootPart): void {
  setup[HEADER.typeOfLoader] = VIRTUAL_MACHINE_LOADER;
  setup[HEADER.loadFlags] |= CAN_USE_HEAP;
  writeLittleEndian(setup, HEADER.ramdiskImage, initrd.address, 4);
  writeLittleEndian(setup, HEADER.ramdiskSize, initrd.data.length, 4);
  writeLittleEndian(setup, HEADER.heapEnd, ADDRESS.commandLine - ADDRESS.setup - SECTOR_SIZE, 2);
  writeLittleEndian(setup, HEADER.commandLinePointer, ADDRESS.commandLine, 4);
}

export function prepareDirectBoot(files: KernelFiles, lowRam: number): DirectBoot {
  const { image } = files;
  const isLinux = hasText(image.bytes, HEADER.magic, "HdrS");
  if (!isLinux) checkEfiApplication(image);
  const setup = isLinux ? copySetup(image) : new Uint8Array();
  const kernelLimit = isLinux ? readLittleEndian(setup, HEADER.initrdAddressMax, 4) + 1 : Infinity;
  const initrd = placeInitrd(files, Math.min(kernelLimit, lowRam - RESERVED_AT_TOP));
  if (isLinux) fillInHeader(setup, initrd);
  return {
    setup: { address: ADDRESS.setup, data: setup },
    kernel: { address: ADDRESS.kernel, data: image.bytes.subarray(setup.length) },
    initrd,
    commandLine: { address: ADDRESS.commandLine, data: new TextEncoder().encode(`${files.commandLine}\0`) },
  };
}
