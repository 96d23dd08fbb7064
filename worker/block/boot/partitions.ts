/** The partitions of a disk, as far as booting cares (UEFI specification, chapter 5). */

import { viewOf } from "../../bus/bytes.ts";
import { LITTLE_ENDIAN } from "../bytes.ts";
import { SECTOR_SIZE } from "../disk.ts";
import type { RandomAccessFile } from "../file.ts";
import { readGptPartitions } from "../gpt.ts";

const MBR = { table: 446, entrySize: 16, entryCount: 4 } as const;
const MBR_ENTRY = { status: 0, type: 4, firstSector: 8 } as const;
const ACTIVE = 0x80;
const MBR_TYPES = { unused: 0, protective: 0xee, system: 0xef } as const;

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

/** Those of the GPT, then the primary ones of the MBR, which is `firstSector`. */
export async function readPartitions(disk: RandomAccessFile, firstSector: Uint8Array): Promise<Partition[]> {
  return [...(await readGptPartitions(disk)), ...mbrPartitions(firstSector, disk.size)];
}
