/** Recognises what a machine can be given only as a plain file: kernels, initrds, applications and option ROMs. */

import { viewOf } from "../bus/bytes.ts";
import { KIB, MIB } from "../bus/layout.ts";
import { findMultibootHeader } from "../firmware/multiboot.ts";
import { hasBootSignature } from "./boot/boot-code.ts";
import type { BootMethod } from "./boot/boot-records.ts";
import { characters, LITTLE_ENDIAN, readAtMost } from "./bytes.ts";
import type { RandomAccessFile } from "./file.ts";
import { type NetworkProgramKind, recogniseNetworkProgram } from "./network-programs.ts";

export type ProgramKind =
  | "kernel"
  | "multiboot-kernel"
  | "elf-kernel"
  | "initrd"
  | "efi-application"
  | "option-rom"
  | "display-rom"
  | NetworkProgramKind;

export interface Program {
  readonly kind: ProgramKind;
  /** Set for one that 64-bit UEFI firmware does not start. */
  readonly method?: BootMethod;
  /** Of the device that an option ROM is for. */
  readonly pciVendor?: number;
}

const KERNEL = { signature: "HdrS", offset: 0x202 } as const;
/** A cpio archive in the "new" format, with or without checksums. */
export const CPIO = /^07070[12]/;
/** The legacy frame of LZ4 and the header of lzop, which only Linux's own tools still write. */
const INITRD_COMPRESSION = /^(\x02\x21\x4c\x18|\x89LZO\0)/;
/** PE format: where the DOS header points to the signature, and where the other fields are from there. */
const PE = { pointer: 0x3c, signature: "PE\0\0", machine: 4, subsystem: 92, efiApplication: 10 } as const;
const PE_I386 = 0x14c;
/** An executable for the i386 or for x86-64. */
const ELF_EXECUTABLE = /^\x7fELF.{12}\x02\0[\x03\x3e]\0/s;
/** A Multiboot header may be anywhere in so much of a file. */
const HEAD_SIZE = 8 * KIB;
/** PCI Firmware Specification 3.0, 5.1. A VGA BIOS without PCI data still has the mark of IBM's. */
const ROM = { signature: "\x55\xaa", length: 2, unit: 512, pciData: 0x18, vgaMark: 0x1e } as const;
const PCI_DATA = {
  signature: "PCIR",
  vendor: 4,
  size: 0x18,
  baseClass: 0x0f,
  display: 0x03,
  codeType: 0x14,
  efi: 0x03,
} as const;
const LARGEST_OPTION_ROM = 16 * MIB;
const BIOS_CODE = "code for a BIOS to run";

function forBios(kind: ProgramKind, evidence: string): Program {
  return { kind, method: { firmware: "bios", evidence } };
}

/** The machine type of an EFI application, or `undefined` for any other file. */
function efiMachine(head: Uint8Array, text: string): number | undefined {
  if (!text.startsWith("MZ") || head.length < PE.pointer + 4) return undefined;
  const start = viewOf(head).getUint32(PE.pointer, LITTLE_ENDIAN);
  const isApplication =
    text.startsWith(PE.signature, start) && head[start + PE.subsystem] === PE.efiApplication;
  return isApplication ? viewOf(head).getUint16(start + PE.machine, LITTLE_ENDIAN) : undefined;
}

async function optionRom(
  file: RandomAccessFile,
  head: Uint8Array,
  text: string,
): Promise<Program | undefined> {
  const length = head[ROM.length] * ROM.unit;
  const fits = length > 0 && length <= file.size && file.size <= LARGEST_OPTION_ROM;
  if (!text.startsWith(ROM.signature) || !fits) return undefined;
  const data = await readAtMost(file, viewOf(head).getUint16(ROM.pciData, LITTLE_ENDIAN), PCI_DATA.size);
  if (data.length < PCI_DATA.size || !characters(data).startsWith(PCI_DATA.signature)) {
    return forBios(text.startsWith("IBM", ROM.vgaMark) ? "display-rom" : "option-rom", BIOS_CODE);
  }
  const kind = data[PCI_DATA.baseClass] === PCI_DATA.display ? "display-rom" : "option-rom";
  const pciVendor = viewOf(data).getUint16(PCI_DATA.vendor, LITTLE_ENDIAN);
  return { ...(data[PCI_DATA.codeType] === PCI_DATA.efi ? { kind } : forBios(kind, BIOS_CODE)), pciVendor };
}

async function networkProgram(file: RandomAccessFile, head: Uint8Array): Promise<Program | undefined> {
  const kind = await recogniseNetworkProgram(file, head);
  if (kind === "pxe-image") return forBios(kind, "code for a network card's PXE ROM to run");
  // For UEFI, the cards' ROMs hold no more of iPXE than its drivers.
  return kind === "ipxe-script" ? forBios(kind, "commands for iPXE") : kind && { kind };
}

export async function recogniseProgram(file: RandomAccessFile): Promise<Program | undefined> {
  const head = await readAtMost(file, 0, HEAD_SIZE);
  const text = characters(head);
  const machine = efiMachine(head, text);
  if (text.startsWith(KERNEL.signature, KERNEL.offset)) {
    const hasStub = machine !== undefined && machine !== PE_I386;
    return hasStub ? { kind: "kernel" } : forBios("kernel", "no 64-bit EFI stub");
  }
  if (CPIO.test(text) || INITRD_COMPRESSION.test(text)) return { kind: "initrd" };
  if (machine === PE_I386) {
    return { kind: "efi-application", method: { firmware: "uefi-ia32", evidence: "32-bit code" } };
  }
  if (machine !== undefined) return { kind: "efi-application" };
  const isElf = ELF_EXECUTABLE.test(text);
  // A disk may hold a kernel right behind its boot sector.
  if (findMultibootHeader(head) !== undefined && (isElf || !hasBootSignature(head))) {
    return forBios("multiboot-kernel", "a Multiboot header");
  }
  if (isElf) return forBios("elf-kernel", "no EFI stub");
  return (await optionRom(file, head, text)) ?? networkProgram(file, head);
}
