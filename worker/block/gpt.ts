/** The GUID partition table (UEFI specification, 5.3). */

import { viewOf } from "../bus/bytes.ts";
import { characters, getUint64, LITTLE_ENDIAN, readAtMost } from "./bytes.ts";
import { SECTOR_SIZE } from "./disk.ts";
import type { RandomAccessFile } from "./file.ts";

const HEADER = { signature: "EFI PART", entriesSector: 72, entryCount: 80, entrySize: 84 } as const;
const ENTRY = { size: 128, typeSize: 16, firstSector: 32, lastSector: 40, attributes: 48 } as const;
const SYSTEM_GUID = "\x28\x73\x2a\xc1\x1f\xf8\xd2\x11\xba\x4b\x00\xa0\xc9\x3e\xc9\x3b";
const LEGACY_BOOTABLE = 1 << 2;
const MOST_ENTRIES = 128;

/** Offsets are in bytes, and may lie outside the disk. */
export interface GptPartition {
  readonly offset: number;
  readonly lastSectorOffset: number;
  /** Marked as the one that a BIOS's loader starts. */
  readonly isActive: boolean;
  readonly isEfiSystem: boolean;
}

function sectorOffset(fields: Uint8Array, at: number): number {
  return getUint64(viewOf(fields), at, LITTLE_ENDIAN) * SECTOR_SIZE;
}

/** None for a disk without such a table. */
export async function readGptPartitions(disk: RandomAccessFile): Promise<GptPartition[]> {
  const header = await readAtMost(disk, SECTOR_SIZE, SECTOR_SIZE);
  if (header.length < SECTOR_SIZE || !characters(header).startsWith(HEADER.signature)) return [];
  const entrySize = viewOf(header).getUint32(HEADER.entrySize, LITTLE_ENDIAN);
  if (entrySize < ENTRY.size || entrySize > SECTOR_SIZE) return [];
  const count = Math.min(viewOf(header).getUint32(HEADER.entryCount, LITTLE_ENDIAN), MOST_ENTRIES);
  const table = await readAtMost(disk, sectorOffset(header, HEADER.entriesSector), count * entrySize);
  const partitions: GptPartition[] = [];
  for (let at = 0; at + entrySize <= table.length; at += entrySize) {
    const entry = table.subarray(at);
    const type = entry.subarray(0, ENTRY.typeSize);
    if (type.every((byte) => byte === 0)) continue;
    partitions.push({
      offset: sectorOffset(entry, ENTRY.firstSector),
      lastSectorOffset: sectorOffset(entry, ENTRY.lastSector),
      isActive: (entry[ENTRY.attributes] & LEGACY_BOOTABLE) !== 0,
      isEfiSystem: characters(type) === SYSTEM_GUID,
    });
  }
  return partitions;
}
