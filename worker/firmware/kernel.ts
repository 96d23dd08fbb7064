/** Direct kernel boot: tells the kinds of kernel apart, and says why a file is none of them. */

import { hasText } from "../bus/bytes.ts";
import { MIB } from "../bus/layout.ts";
import { readLittleEndian } from "../bus/registers.ts";
import { UserError } from "../bus/user-error.ts";
import { type DirectBoot, NO_PART, placeInitrd, terminated } from "./boot-image.ts";
import type { FirmwareKind, KernelFiles, NamedBytes } from "./description.ts";
import { ElfFile, isElf } from "./elf.ts";
import { hasBootFlag, hasLinuxHeader, isModernLinux, isRelocatable, prepareLinux } from "./linux-boot.ts";
import { findMultibootHeader, multibootMistake, prepareMultiboot } from "./multiboot.ts";

const PE = { headerPointer: 0x3c, machine: 4, subsystem: 0x5c } as const;
const X86_MACHINES = [0x014c, 0x8664];
const SUBSYSTEM_EFI_APPLICATION = 10;
/** XEN_ELFNOTE_PHYS32_ENTRY */
const PVH_ENTRY_NOTE = 18;

function isPortableExecutable(bytes: Uint8Array): boolean {
  return hasText(bytes, 0, "MZ") && hasText(bytes, readLittleEndian(bytes, PE.headerPointer, 4), "PE\0\0");
}

/** These two need only the first 8 KiB of a file. */
export function isMultiboot(head: Uint8Array): boolean {
  return !hasLinuxHeader(head) && findMultibootHeader(head) !== undefined;
}

export function needsBios(head: Uint8Array): boolean {
  if (isRelocatable(head) || hasText(head, 0, "MZ")) return false;
  return isMultiboot(head) || isElf(head) || hasLinuxHeader(head) || hasBootFlag(head);
}

function prepareEfiApplication(files: KernelFiles, lowRam: number): DirectBoot {
  const { name, bytes } = files.image;
  const header = readLittleEndian(bytes, PE.headerPointer, 4);
  if (!X86_MACHINES.includes(readLittleEndian(bytes, header + PE.machine, 2))) {
    throw new UserError(`${name} is built for a processor other than x86`);
  }
  if (readLittleEndian(bytes, header + PE.subsystem, 2) !== SUBSYSTEM_EFI_APPLICATION) {
    throw new UserError(`${name} is a PE program or driver, but not an EFI application`);
  }
  return {
    setup: NO_PART,
    kernel: { address: MIB, data: bytes },
    initrd: placeInitrd(files, MIB + bytes.length, lowRam),
    commandLine: { address: 0, data: terminated(files.commandLine) },
  };
}

/** Xen's PVH boot, by which an uncompressed vmlinux starts. */
function preparePvh(files: KernelFiles, lowRam: number): DirectBoot {
  const { name, bytes } = files.image;
  const elf = new ElfFile(files.image);
  const entry = elf.findNote("Xen", PVH_ENTRY_NOTE);
  if (entry === undefined) {
    const cause = multibootMistake(bytes) ?? "is an ELF file with neither a Multiboot header nor a PVH note";
    throw new UserError(`${name} ${cause}`);
  }
  const kernel = elf.load(lowRam);
  return {
    setup: NO_PART,
    kernel,
    initrd: placeInitrd(files, kernel.address + kernel.data.length, lowRam),
    commandLine: { address: 0, data: terminated(files.commandLine) },
    entry,
    loader: "pvh.bin",
    isPreloaded: true,
  };
}

function checkForUefi({ name, bytes }: NamedBytes): void {
  if (isModernLinux(bytes) || (isPortableExecutable(bytes) && !hasLinuxHeader(bytes))) return;
  const remedy = "it needs a BIOS, such as SeaBIOS";
  if (hasLinuxHeader(bytes)) throw new UserError(`${name} is too old a kernel for UEFI: ${remedy}`);
  if (isMultiboot(bytes)) throw new UserError(`${name} is a Multiboot kernel: ${remedy}`);
  if (isElf(bytes)) {
    throw new UserError(
      `${name} is an ELF file, which UEFI can't start: use a BIOS, or the kernel's bzImage`,
    );
  }
  const mistake = multibootMistake(bytes) ?? "is neither a Linux bzImage nor an EFI application";
  throw new UserError(`${name} ${mistake}`);
}

/** A file that the firmware could not start is a `UserError`. */
export function prepareDirectBoot(files: KernelFiles, lowRam: number, firmware: FirmwareKind): DirectBoot {
  const { name, bytes } = files.image;
  if (firmware === "uefi") checkForUefi(files.image);
  const header = firmware === "uefi" || hasLinuxHeader(bytes) ? undefined : findMultibootHeader(bytes);
  if (header !== undefined) return prepareMultiboot(files, header, lowRam);
  if (files.modules?.some((module) => module.bytes !== files.initrd?.bytes)) {
    throw new UserError(`${name} is not started as a Multiboot kernel, so it takes no modules`);
  }
  if (hasLinuxHeader(bytes)) return prepareLinux(files, lowRam);
  if (isPortableExecutable(bytes)) return prepareEfiApplication(files, lowRam);
  if (isElf(bytes)) return preparePvh(files, lowRam);
  if (hasBootFlag(bytes)) return prepareLinux(files, lowRam);
  throw new UserError(`${name} ${multibootMistake(bytes) ?? "is neither a Linux nor a Multiboot kernel"}`);
}
