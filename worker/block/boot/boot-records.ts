/** Tells which firmware can boot a medium, from its boot records. Whatever it holds, little of it is read. */

import { KIB } from "../../bus/layout.ts";
import { readAtMost } from "../bytes.ts";
import { SECTOR_SIZE } from "../disk.ts";
import type { RandomAccessFile } from "../file.ts";
import { isOpticalDisc } from "../raw-contents.ts";
import { bootsFromBios, hasBootSignature, usesExtendedReads } from "./boot-code.ts";
import { PLATFORMS, readBootImages } from "./el-torito.ts";
import { FatReader } from "./fat-reader.ts";
import { readPartitions } from "./partitions.ts";

const USUAL_FLOPPY_SIZE = 1440 * KIB;
const FLOPPY_SIZES = [160, 180, 320, 360, 720, 1200, 1440, 1680, 1722, 2880].map((size) => size * KIB);
const MOST_VOLUMES = 8;
const SHELL_FILE = /(?:EFI|NSH)$/;
const NOT_A_VENDOR = /^(?:\.|BOOT )/;

export type FirmwareKind = "uefi" | "uefi-ia32" | "bios";

export interface BootMethod {
  readonly firmware: FirmwareKind;
  /** What was found, worded to follow "it has". */
  readonly evidence: string;
}

export interface BootRecords {
  /** The drive that it belongs in, if it is a medium. */
  readonly drive?: "disk" | "cd" | "floppy";
  /** The best comes first. There is none for a blank disk, or one of data. */
  readonly methods: readonly BootMethod[];
}

/** In order of preference. */
const METHODS = {
  loader: { firmware: "uefi", evidence: "a 64-bit UEFI loader" },
  loader32: { firmware: "uefi-ia32", evidence: "a 32-bit UEFI loader and no 64-bit one" },
  shellFiles: { firmware: "uefi", evidence: "files for the UEFI shell" },
  efiEntry: { firmware: "uefi", evidence: "an El Torito entry for UEFI" },
  biosEntry: { firmware: "bios", evidence: "an El Torito entry for a BIOS and none for UEFI" },
  masterRecord: { firmware: "bios", evidence: "boot code in its MBR and no UEFI loader" },
  bootSector: { firmware: "bios", evidence: "a boot sector and no UEFI loader" },
  systemPartition: { firmware: "uefi", evidence: "an EFI system partition" },
} as const satisfies Record<string, BootMethod>;

type Finding = keyof typeof METHODS;

function methodsOf(findings: readonly Finding[]): BootMethod[] {
  const all = Object.keys(METHODS) as Finding[];
  return all.filter((finding) => findings.includes(finding)).map((finding) => METHODS[finding]);
}

/** UEFI specification, 3.5.1.1: the loaders that firmware tries on removable media. */
async function findUefiFiles(
  medium: RandomAccessFile,
  places: readonly { offset: number }[],
): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const { offset } of places.slice(0, MOST_VOLUMES)) {
    const volume = await FatReader.open(medium, offset);
    if (!volume) continue;
    const loaders = (await volume.list("EFI", "BOOT")).map(({ name }) => name);
    if (loaders.includes("BOOTX64 EFI")) findings.push("loader");
    if (loaders.includes("BOOTIA32EFI")) findings.push("loader32");
    const isForShell = (await volume.list()).some(({ name }) => SHELL_FILE.test(name));
    // Without a default loader, a system's own directory still holds one that the shell can start.
    const hasVendor = (await volume.list("EFI")).some(({ name }) => !NOT_A_VENDOR.test(name));
    if (isForShell || hasVendor) findings.push("shellFiles");
  }
  return findings;
}

export async function readDiscRecords(disc: RandomAccessFile): Promise<BootRecords> {
  const images = await readBootImages(disc);
  // OVMF looks into every image, whatever platform its entry names.
  const findings = await findUefiFiles(disc, images);
  const hasEfiEntry = images.some(({ platform }) => platform === PLATFORMS.efi);
  if (hasEfiEntry && findings.length === 0) findings.push("efiEntry");
  if (images.some(({ platform }) => platform === PLATFORMS.bios)) findings.push("biosEntry");
  return { drive: "cd", methods: methodsOf(findings) };
}

export async function readDiskRecords(disk: RandomAccessFile): Promise<BootRecords> {
  const sector = await readAtMost(disk, 0, SECTOR_SIZE);
  const partitions = hasBootSignature(sector) ? await readPartitions(disk, sector) : [];
  const system = partitions.filter(({ isEfiSystem }) => isEfiSystem);
  const findings = await findUefiFiles(disk, [...new Set([{ offset: 0 }, ...system, ...partitions])]);
  if (system.length > 0) findings.push("systemPartition");
  if (await bootsFromBios(disk, sector, partitions)) {
    findings.push(partitions.length > 0 ? "masterRecord" : "bootSector");
  }
  // A boot sector with what it loads is seldom padded to the floppy that it was written for.
  const isShortFloppy =
    findings.includes("bootSector") && disk.size < USUAL_FLOPPY_SIZE && !usesExtendedReads(sector);
  const isFloppy = partitions.length === 0 && (FLOPPY_SIZES.includes(disk.size) || isShortFloppy);
  return { drive: isFloppy ? "floppy" : "disk", methods: methodsOf(findings) };
}

/** For a medium that is in no drive yet. A hybrid image is a CD, unless it boots only as a disk. */
export async function readBootRecords(medium: RandomAccessFile): Promise<BootRecords> {
  if (!(await isOpticalDisc(medium))) return readDiskRecords(medium);
  const asDisc = await readDiscRecords(medium);
  if (asDisc.methods.length > 0) return asDisc;
  const asDisk = await readDiskRecords(medium);
  return asDisk.methods.length > 0 ? asDisk : asDisc;
}
