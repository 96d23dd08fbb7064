/** The disk's geometry, its partition table and its boot sector (Microsoft's FAT specification, section 3). */

import { SECTOR_SIZE } from "../../block/disk.ts";
import { KIB } from "../../bus/layout.ts";
import { type FatEntry, SLOT_SIZE, VOLUME_LABEL } from "./directory.ts";

export const FIRST_CLUSTER = 2;
export const MEDIA = 0xf8;
export const TABLE_COPIES = 2;

/** The geometry of QEMU's FAT disks: 504 MiB, with one partition from the second track on. */
const HEADS = 16;
const TRACK_SECTORS = 63;
const CYLINDERS = 1024;
const SMALL_DISK_SECTORS = CYLINDERS * HEADS * TRACK_SECTORS;
const PARTITION_START = TRACK_SECTORS;

const FAT16 = { bits: 16, clusterSize: 8 * KIB, reserved: 1, rootSlots: 512, partitionType: 0x06 } as const;
const FAT32 = { bits: 32, clusterSize: 32 * KIB, reserved: 32, rootSlots: 0, partitionType: 0x0c } as const;
/** A volume of fewer than 65525 clusters would be taken for FAT16. */
const FAT32_FREE_CLUSTERS = 65_536;
const INFO_SECTOR = 1;
const BACKUP_SECTOR = 6;
const SERIAL_NUMBER = 0xf1a7_d15c;
const SIGNATURE: Field = [510, 2, 0xaa55];
/** `int 18h`, which has a BIOS try its next device. */
const NOT_BOOTABLE = 0x18cd;

type Kind = typeof FAT16 | typeof FAT32;
type Field = readonly [offset: number, size: number, value: number | string];

/** Offsets and sizes are in bytes. */
export interface Volume {
  readonly kind: Kind;
  readonly diskSize: number;
  readonly tableOffset: number;
  readonly tableSize: number;
  readonly rootOffset: number;
  readonly dataOffset: number;
  readonly freeClusters: number;
}

export function clustersOf({ size, parent }: FatEntry, kind: Kind): number {
  return !parent && kind.rootSlots > 0 ? 0 : Math.ceil(size / kind.clusterSize);
}

function layOut(kind: Kind, entries: readonly FatEntry[]): Volume {
  const used = entries.reduce((sum, entry) => sum + clustersOf(entry, kind), 0);
  const smallDisk = SMALL_DISK_SECTORS * SECTOR_SIZE;
  const clusters = kind === FAT16 ? smallDisk / kind.clusterSize : used + FAT32_FREE_CLUSTERS;
  const tableSize = Math.ceil(((FIRST_CLUSTER + clusters) * kind.bits) / 8 / SECTOR_SIZE) * SECTOR_SIZE;
  const tableOffset = (PARTITION_START + kind.reserved) * SECTOR_SIZE;
  const rootOffset = tableOffset + TABLE_COPIES * tableSize;
  const dataOffset = rootOffset + kind.rootSlots * SLOT_SIZE;
  const diskSize = kind === FAT16 ? smallDisk : dataOffset + clusters * kind.clusterSize;
  const freeClusters = Math.floor((diskSize - dataOffset) / kind.clusterSize) - used;
  return { kind, diskSize, tableOffset, tableSize, rootOffset, dataOffset, freeClusters };
}

/** FAT16 if everything fits. The root is the first of `entries`. */
export function chooseVolume(entries: readonly FatEntry[]): Volume {
  const small = layOut(FAT16, entries);
  const fits = small.freeClusters >= 0 && entries[0].size <= FAT16.rootSlots * SLOT_SIZE;
  return fits ? small : layOut(FAT32, entries);
}

function sector(fields: readonly Field[]): Uint8Array {
  const bytes = new Uint8Array(SECTOR_SIZE);
  for (const [offset, size, value] of [...fields, SIGNATURE]) {
    if (typeof value === "string") bytes.set(new TextEncoder().encode(value.padEnd(size)), offset);
    else for (let index = 0; index < size; index++) bytes[offset + index] = value >>> (8 * index);
  }
  return bytes;
}

function cylinderHeadSector(block: number): number {
  const reachable = Math.min(block, SMALL_DISK_SECTORS - 1);
  const track = Math.floor(reachable / TRACK_SECTORS);
  const cylinder = Math.floor(track / HEADS);
  const sectorByte = ((reachable % TRACK_SECTORS) + 1) | ((cylinder >> 8) << 6);
  return (track % HEADS) | (sectorByte << 8) | ((cylinder & 0xff) << 16);
}

function partitionTable({ kind, diskSize }: Volume): Uint8Array {
  const sectors = diskSize / SECTOR_SIZE;
  return sector([
    [0, 2, NOT_BOOTABLE],
    [440, 4, SERIAL_NUMBER],
    [446, 1, 0x80], // active
    [447, 3, cylinderHeadSector(PARTITION_START)],
    [450, 1, kind.partitionType],
    [451, 3, cylinderHeadSector(sectors - 1)],
    [454, 4, PARTITION_START],
    [458, 4, sectors - PARTITION_START],
  ]);
}

function bootSector({ kind, diskSize, tableSize }: Volume): Uint8Array {
  const extension = kind === FAT16 ? 36 : 64;
  const code = extension + 26;
  const ownFields: Field[] =
    kind === FAT16
      ? [[22, 2, tableSize / SECTOR_SIZE]] // BPB_FATSz16
      : [
          [36, 4, tableSize / SECTOR_SIZE], // BPB_FATSz32
          [44, 4, FIRST_CLUSTER], // BPB_RootClus
          [48, 2, INFO_SECTOR],
          [50, 2, BACKUP_SECTOR],
        ];
  return sector([
    [0, 3, 0x90_00_eb | ((code - 2) << 8)], // BS_jmpBoot
    [3, 8, "MSWIN4.1"],
    [11, 2, SECTOR_SIZE],
    [13, 1, kind.clusterSize / SECTOR_SIZE],
    [14, 2, kind.reserved],
    [16, 1, TABLE_COPIES],
    [17, 2, kind.rootSlots],
    [21, 1, MEDIA],
    [24, 2, TRACK_SECTORS],
    [26, 2, HEADS],
    [28, 4, PARTITION_START],
    [32, 4, diskSize / SECTOR_SIZE - PARTITION_START],
    ...ownFields,
    [extension, 1, 0x80], // BS_DrvNum
    [extension + 2, 1, 0x29], // BS_BootSig
    [extension + 3, 4, SERIAL_NUMBER],
    [extension + 7, 11, VOLUME_LABEL],
    [extension + 18, 8, `FAT${kind.bits}`],
    [code, 2, NOT_BOOTABLE],
  ]);
}

/** All that comes before the first allocation table. */
export function encodeHead(volume: Volume): Uint8Array {
  const head = new Uint8Array(volume.tableOffset);
  head.set(partitionTable(volume));
  for (const start of volume.kind === FAT16 ? [0] : [0, BACKUP_SECTOR]) {
    head.set(bootSector(volume), (PARTITION_START + start) * SECTOR_SIZE);
    if (volume.kind === FAT16) continue;
    const info = sector([
      [0, 4, "RRaA"],
      [484, 4, "rrAa"],
      [488, 4, volume.freeClusters],
      [492, 4, 0xffff_ffff], // no hint of the next free cluster
    ]);
    head.set(info, (PARTITION_START + start + INFO_SECTOR) * SECTOR_SIZE);
  }
  return head;
}
