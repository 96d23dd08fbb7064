/** The partitions of a disk, as far as booting cares (UEFI specification, chapter 5). */

import { viewOf } from "../../bus/bytes.ts";
import { characters, getUint64, LITTLE_ENDIAN, readAtMost } from "../bytes.ts";
import { SECTOR_SIZE } from "../disk.ts";
import type { RandomAccessFile } from "../file.ts";

const MBR = { table: 446, entrySize: 16, entryCount: 4 } as const;
const MBR_ENTRY = { status: 0, type: 4, firstSector: 8 } as const;
const ACTIVE = 0x80;
const MBR_TYPES = { unused: 0, protective: 0xee, system: 0xef } as const;

const GPT = { signature: "EFI PART", entriesSector: 72, entryCount: 80, entrySize: 84 } as const;
const GPT_ENTRY = { size: 128, typeSize: 16, firstSector: 32, attributes: 48 } as const;
const SYSTEM_GUID = "\x28\x73\x2a\xc1\x1f\xf8\xd2\x11\xba\x4b\x00\xa0\xc9\x3e\xc9\x3b";
const LEGACY_BOOTABLE = 1 << 2;
const MOST_ENTRIES = 128;

export interface Partition {
  /** In bytes. It may lie outside the disk. */
  readonly offset: number;
  /** Marked as the one that a BIOS's loader starts. */
  readonly isActive: boolean;
  readonly isEfiSystem: boolean;
}

/** None if the table's place holds something else, such as a floppy's boot code. */
function mbrPartitions(sector: Uint8Array, diskSize: number): Partition[] {
  const partitions: Partition[] = [];
  for (let index = 0; index < MBR.entryCount; index++) {
    const entry = sector.subarray(MBR.table + index * MBR.entrySize);
    const [status, type] = [entry[MBR_ENTRY.status], entry[MBR_ENTRY.type]];
    if (status !== 0 && status !== ACTIVE) return [];
    const offset = viewOf(entry).getUint32(MBR_ENTRY.firstSector, LITTLE_ENDIAN) * SECTOR_SIZE;
    // mtools gives a floppy an entry that covers the whole of it.
    if (type === MBR_TYPES.unused || type === MBR_TYPES.protective || offset === 0 || offset >= diskSize)
      continue;
    partitions.push({ offset, isActive: status === ACTIVE, isEfiSystem: type === MBR_TYPES.system });
  }
  return partitions;
}

async function gptPartitions(disk: RandomAccessFile): Promise<Partition[]> {
  const bytes = await readAtMost(disk, SECTOR_SIZE, SECTOR_SIZE);
  if (bytes.length < SECTOR_SIZE || !characters(bytes).startsWith(GPT.signature)) return [];
  const header = viewOf(bytes);
  const entrySize = header.getUint32(GPT.entrySize, LITTLE_ENDIAN);
  if (entrySize < GPT_ENTRY.size || entrySize > SECTOR_SIZE) return [];
  const count = Math.min(header.getUint32(GPT.entryCount, LITTLE_ENDIAN), MOST_ENTRIES);
  const start = getUint64(header, GPT.entriesSector, LITTLE_ENDIAN) * SECTOR_SIZE;
  const table = await readAtMost(disk, start, count * entrySize);
  const partitions: Partition[] = [];
  for (let at = 0; at + entrySize <= table.length; at += entrySize) {
    const entry = table.subarray(at);
    const type = entry.subarray(0, GPT_ENTRY.typeSize);
    if (type.every((byte) => byte === 0)) continue;
    partitions.push({
      offset: getUint64(viewOf(entry), GPT_ENTRY.firstSector, LITTLE_ENDIAN) * SECTOR_SIZE,
      isActive: (entry[GPT_ENTRY.attributes] & LEGACY_BOOTABLE) !== 0,
      isEfiSystem: characters(type) === SYSTEM_GUID,
    });
  }
  return partitions;
}

/** Those of the GPT, then the primary ones of the MBR, which is `firstSector`. */
export async function readPartitions(disk: RandomAccessFile, firstSector: Uint8Array): Promise<Partition[]> {
  return [...(await gptPartitions(disk)), ...mbrPartitions(firstSector, disk.size)];
}
