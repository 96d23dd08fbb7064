/**
 * Whether a boot sector leads anywhere. Tools that format or partition a disk write boot code even when there is
 * nothing to boot, so its mere presence says little.
 */

import { characters, readAtMost } from "../bytes.ts";
import { SECTOR_SIZE } from "../disk.ts";
import type { RandomAccessFile } from "../file.ts";
import { FatReader } from "./fat-reader.ts";
import type { Partition } from "./partitions.ts";

const BOOT_SIGNATURE = "\x55\xaa";
const SHORT_JUMP = "\xeb";
/** Zeros, or `int 18h` or `int 19h`, which hand the boot back to the BIOS. */
const NO_CODE = /^(?:\0{8}|\xcd[\x18\x19])/;
/** What mkfs.fat and newfs_msdos print, and how mformat's code begins. */
const FORMATTERS_CODE =
  /This is not a bootable disk|Non-system disk\r\nPress any key|\xfa\x31\xc0\x8e\xd8\x8e\xc0\xfc\xb9\x00\x01\xbe\x00\x7c\xbf\x00\x80/;
/** DOS and Windows give every volume code that looks for one of these. */
const SYSTEM_FILES = ["IO      SYS", "IBMBIO  COM", "KERNEL  SYS", "NTLDR      ", "BOOTMGR    "];
/** An MBR that only starts the active partition: DOS's and its heirs' by their message, and parted's. */
const CHAIN_LOADER = /Invalid partition table|Missing operating system|^\xfa\xb8\x00\x10\x8e\xd0\xbc\x00\xb0/;
/** `mov ah, 41h` or `42h`: the BIOS's extended disk services, which it offers for no floppy. */
const EXTENDED_READ = /\xb4[\x41\x42]|\xb8\x00[\x41\x42]/;

export function hasBootSignature(sector: Uint8Array): boolean {
  return characters(sector.subarray(SECTOR_SIZE - BOOT_SIGNATURE.length, SECTOR_SIZE)) === BOOT_SIGNATURE;
}

export function usesExtendedReads(sector: Uint8Array): boolean {
  return EXTENDED_READ.test(characters(sector));
}

function hasCode(sector: Uint8Array): boolean {
  const text = characters(sector);
  const entry = text.startsWith(SHORT_JUMP) ? 2 + sector[1] : 0;
  return hasBootSignature(sector) && !NO_CODE.test(text.slice(entry));
}

async function volumeBoots(disk: RandomAccessFile, offset: number): Promise<boolean> {
  const sector = await readAtMost(disk, offset, SECTOR_SIZE);
  if (!hasCode(sector)) return false;
  const volume = await FatReader.open(disk, offset);
  if (!volume) return true;
  const text = characters(sector);
  if (FORMATTERS_CODE.test(text)) return false;
  const wanted = SYSTEM_FILES.filter((name) => text.includes(name));
  return wanted.length === 0 || (await volume.list()).some(({ name }) => wanted.includes(name));
}

export async function bootsFromBios(
  disk: RandomAccessFile,
  firstSector: Uint8Array,
  partitions: readonly Partition[],
): Promise<boolean> {
  if (partitions.length === 0) return volumeBoots(disk, 0);
  if (!hasCode(firstSector)) return false;
  if (!CHAIN_LOADER.test(characters(firstSector))) return true;
  const active = partitions.find(({ isActive }) => isActive);
  return active !== undefined && volumeBoots(disk, active.offset);
}
