/** Cylinders, heads and sectors, by which a BIOS and old systems address a disk. */

import { type Disk, SECTOR_SIZE } from "../../block/disk.ts";
import type { Translation } from "../../config/geometry.ts";

export interface TrackLayout {
  readonly heads: number;
  readonly sectorsPerTrack: number;
}

export interface Geometry extends TrackLayout {
  readonly cylinders: number;
}

export interface TranslatedGeometry extends Geometry {
  readonly translation: Translation;
}

export const DEFAULT_GEOMETRY: TrackLayout = { heads: 16, sectorsPerTrack: 63 };

const MAXIMUM_CYLINDERS = 16_383;
const BIOS_CYLINDERS = 1024;
/** Doubling the heads, and halving the cylinders, stops at 128 heads. */
const LARGE_TRACKS = BIOS_CYLINDERS * 128;
const PARTITIONS = { start: 0x1be, size: 16, end: 0x1fe, signature: 0xaa55 } as const;
const PARTITION = { lastHead: 5, lastSector: 6, sectorMask: 0x3f, length: 12 } as const;

export function geometryForSize(sectors: number, { heads, sectorsPerTrack } = DEFAULT_GEOMETRY): Geometry {
  const cylinders = Math.floor(sectors / (heads * sectorsPerTrack));
  return { cylinders: Math.max(1, Math.min(MAXIMUM_CYLINDERS, cylinders)), heads, sectorsPerTrack };
}

function translationOfPartitioned({ cylinders, heads }: Geometry): Translation {
  return cylinders * heads <= LARGE_TRACKS ? "large" : "lba";
}

export function withTranslation(geometry: Geometry): TranslatedGeometry {
  const fits =
    geometry.cylinders <= BIOS_CYLINDERS && geometry.sectorsPerTrack <= DEFAULT_GEOMETRY.sectorsPerTrack;
  return { ...geometry, translation: fits ? "none" : "lba" };
}

/** Partitions used to end with a cylinder, which gives away the geometry that they were made under. */
function partitionedGeometry(bootRecord: DataView, sectors: number): Geometry | undefined {
  if (bootRecord.getUint16(PARTITIONS.end, true) !== PARTITIONS.signature) return undefined;
  for (let entry = PARTITIONS.start; entry < PARTITIONS.end; entry += PARTITIONS.size) {
    const heads = bootRecord.getUint8(entry + PARTITION.lastHead) + 1;
    const sectorsPerTrack = bootRecord.getUint8(entry + PARTITION.lastSector) & PARTITION.sectorMask;
    const cylinders = Math.floor(sectors / (heads * sectorsPerTrack));
    const isUsed = bootRecord.getUint32(entry + PARTITION.length, true) !== 0;
    if (isUsed && heads > 1 && cylinders >= 1 && cylinders <= MAXIMUM_CYLINDERS) {
      return { cylinders, heads, sectorsPerTrack };
    }
  }
  return undefined;
}

/** The geometry that QEMU gives the same disk, so that a system installed there still finds its sectors. */
export async function guessGeometry(disk: Disk): Promise<TranslatedGeometry> {
  const sectors = disk.size / SECTOR_SIZE;
  const bootRecord = new Uint8Array(SECTOR_SIZE);
  if (sectors > 0) await disk.read(0, bootRecord);
  const partitioned = partitionedGeometry(new DataView(bootRecord.buffer), sectors);
  if (partitioned && partitioned.heads <= DEFAULT_GEOMETRY.heads)
    return { ...partitioned, translation: "none" };
  // A BIOS keeps the last cylinder to itself, so even the smallest disk has two.
  const standard = { ...DEFAULT_GEOMETRY, cylinders: Math.max(2, geometryForSize(sectors).cylinders) };
  // More heads than a drive can have were the work of a translating BIOS.
  return partitioned
    ? { ...standard, translation: translationOfPartitioned(standard) }
    : withTranslation(standard);
}
