/** The Linux x86 boot protocol, in all its versions. Offsets and names are those of its document. */

import { hasText } from "../bus/bytes.ts";
import { MIB } from "../bus/layout.ts";
import { readLittleEndian, writeLittleEndian } from "../bus/registers.ts";
import { UserError } from "../bus/user-error.ts";
import { type BootPart, type DirectBoot, placeInitrd, terminated } from "./boot-image.ts";
import type { KernelFiles, NamedBytes } from "./description.ts";

const HEADER = {
  commandLineMagic: 0x20,
  commandLineOffset: 0x22,
  setupSectors: 0x1f1,
  systemSize: 0x1f4,
  videoMode: 0x1fa,
  bootFlag: 0x1fe,
  magic: 0x202,
  version: 0x206,
  typeOfLoader: 0x210,
  loadFlags: 0x211,
  ramdiskImage: 0x218,
  ramdiskSize: 0x21c,
  heapEnd: 0x224,
  commandLinePointer: 0x228,
  initrdAddressMax: 0x22c,
  relocatable: 0x234,
} as const;

/** The version of the protocol that brought each thing. An image without the magic has version 0. */
const SINCE = {
  initrd: 0x200,
  heap: 0x201,
  commandLinePointer: 0x202,
  initrdLimit: 0x203,
  wideSize: 0x204,
  relocation: 0x205,
};
const LOADED_HIGH = 0x01;
const CAN_USE_HEAP = 0x80;
const VIRTUAL_MACHINE_LOADER = 0xb0;
const COMMAND_LINE_MAGIC = 0xa33f;
const SECTOR_SIZE = 512;
const PARAGRAPH_SIZE = 16;
const OLD_INITRD_LIMIT = 0x3800_0000;
const VIDEO_MODES = new Map([
  ["normal", 0xffff],
  ["ext", 0xfffe],
  ["ask", 0xfffd],
]);

const ADDRESS = { setup: 0x1_0000, commandLine: 0x2_0000, kernel: MIB } as const;
/** For a zImage, and for a bzImage that can't be told where its command line is. */
const OLD_ADDRESS = { kernel: 0x1_0000, setup: 0x9_0000, commandLineEnd: 0x9_a000 } as const;

export function hasLinuxHeader(bytes: Uint8Array): boolean {
  return hasText(bytes, HEADER.magic, "HdrS");
}

function versionOf(bytes: Uint8Array): number {
  return hasLinuxHeader(bytes) ? readLittleEndian(bytes, HEADER.version, 2) : 0;
}

function isLoadedHigh(bytes: Uint8Array): boolean {
  return hasLinuxHeader(bytes) && (bytes[HEADER.loadFlags] & LOADED_HIGH) !== 0;
}

export function isModernLinux(bytes: Uint8Array): boolean {
  return versionOf(bytes) >= SINCE.initrdLimit && isLoadedHigh(bytes);
}

/** OVMF starts a kernel that has no EFI stub only if it may move it. */
export function isRelocatable(bytes: Uint8Array): boolean {
  return versionOf(bytes) >= SINCE.relocation && bytes[HEADER.relocatable] !== 0;
}

/** All that marks an image of the oldest protocol, as Memtest86 long was. */
export function hasBootFlag(bytes: Uint8Array): boolean {
  return hasText(bytes, HEADER.bootFlag, "\x55\xaa");
}

function copySetup({ name, bytes }: NamedBytes): Uint8Array {
  const setupSize = ((bytes[HEADER.setupSectors] || 4) + 1) * SECTOR_SIZE;
  const paragraphs = versionOf(bytes) >= SINCE.wideSize ? readLittleEndian(bytes, HEADER.systemSize, 4) : 0;
  // Some images count memory that they don't store, so only a large shortfall shows a cut file.
  const expectedSize = setupSize + paragraphs * PARAGRAPH_SIZE;
  if (bytes.length <= setupSize || bytes.length + MIB < expectedSize) {
    throw new UserError(
      hasLinuxHeader(bytes)
        ? `${name} is truncated: it has ${bytes.length} of ${expectedSize} bytes`
        : `${name} is a boot sector and no kernel: give it as a disk`,
    );
  }
  return Uint8Array.from(bytes.subarray(0, setupSize));
}

/** The setup code runs before the command line is parsed, so `vga=` is the loader's to read. */
function videoModeOf(commandLine: string): number | undefined {
  const text = [...commandLine.matchAll(/(?:^|\s)vga=(\S+)/g)].at(-1)?.[1];
  if (text === undefined) return undefined;
  return VIDEO_MODES.get(text) ?? (Number(text.replace(/^0(?=\d)/, "0o")) || undefined);
}

function fillInHeader({ setup, initrd, commandLine }: DirectBoot, videoMode: number | undefined): void {
  const header = setup.data;
  const version = versionOf(header);
  const commandLineOffset = commandLine.address - setup.address;
  if (videoMode !== undefined) writeLittleEndian(header, HEADER.videoMode, videoMode, 2);
  if (version >= SINCE.initrd) {
    header[HEADER.typeOfLoader] = VIRTUAL_MACHINE_LOADER;
    writeLittleEndian(header, HEADER.ramdiskImage, initrd.address, 4);
    writeLittleEndian(header, HEADER.ramdiskSize, initrd.data.length, 4);
  }
  if (version >= SINCE.heap) {
    header[HEADER.loadFlags] |= CAN_USE_HEAP;
    writeLittleEndian(header, HEADER.heapEnd, commandLineOffset - SECTOR_SIZE, 2);
  }
  if (version >= SINCE.commandLinePointer) {
    writeLittleEndian(header, HEADER.commandLinePointer, commandLine.address, 4);
  } else {
    writeLittleEndian(header, HEADER.commandLineMagic, COMMAND_LINE_MAGIC, 2);
    writeLittleEndian(header, HEADER.commandLineOffset, commandLineOffset, 2);
  }
}

function placeKernel({ name, bytes }: NamedBytes, setupSize: number): BootPart {
  const data = bytes.subarray(setupSize);
  if (isLoadedHigh(bytes)) return { address: ADDRESS.kernel, data };
  if (OLD_ADDRESS.kernel + data.length > OLD_ADDRESS.setup) {
    const advice = hasLinuxHeader(bytes) ? "" : ". If it is a disk image, give it as a disk";
    throw new UserError(`${name} is too large for a kernel that is loaded below 1 MiB${advice}`);
  }
  return { address: OLD_ADDRESS.kernel, data };
}

function initrdLimitOf({ image: { name, bytes }, initrd }: KernelFiles): number {
  const version = versionOf(bytes);
  if (initrd && version < SINCE.initrd) throw new UserError(`${name} is too old a kernel to take an initrd`);
  return version < SINCE.initrdLimit
    ? OLD_INITRD_LIMIT
    : readLittleEndian(bytes, HEADER.initrdAddressMax, 4) + 1;
}

export function prepareLinux(files: KernelFiles, lowRam: number): DirectBoot {
  const { image } = files;
  const setup = copySetup(image);
  const text = terminated(files.commandLine);
  const isOld = versionOf(setup) < SINCE.commandLinePointer || !isLoadedHigh(setup);
  const oldCommandLine =
    OLD_ADDRESS.commandLineEnd - Math.ceil(text.length / PARAGRAPH_SIZE) * PARAGRAPH_SIZE;
  if (isOld && oldCommandLine < OLD_ADDRESS.setup + setup.length) {
    throw new UserError(`${image.name} leaves no room for a command line of ${text.length} bytes`);
  }
  const boot: DirectBoot = {
    setup: { address: isOld ? OLD_ADDRESS.setup : ADDRESS.setup, data: setup },
    kernel: placeKernel(image, setup.length),
    initrd: placeInitrd(files, ADDRESS.kernel + image.bytes.length, lowRam, initrdLimitOf(files)),
    commandLine: { address: isOld ? oldCommandLine : ADDRESS.commandLine, data: text },
    loader: "linuxboot_dma.bin",
  };
  fillInHeader(boot, videoModeOf(files.commandLine));
  return boot;
}
