/** Lists the directories of a FAT volume (Microsoft's FAT specification, sections 3, 4 and 6). */

import { viewOf } from "../../bus/bytes.ts";
import { KIB } from "../../bus/layout.ts";
import { characters, isPowerOfTwo, LITTLE_ENDIAN, readAtMost } from "../bytes.ts";
import { SECTOR_SIZE } from "../disk.ts";
import type { RandomAccessFile } from "../file.ts";

const BPB = {
  sectorSize: 11,
  clusterSectors: 13,
  reservedSectors: 14,
  tableCount: 16,
  rootSlots: 17,
  sectors16: 19,
  tableSectors16: 22,
  sectors32: 32,
  tableSectors32: 36,
  rootCluster: 44,
} as const;
const SLOT = { size: 32, nameSize: 11, attributes: 11, clusterHigh: 20, clusterLow: 26 } as const;
const DELETED = 0xe5;
/** The slots of a long name have this attribute too. */
const VOLUME_LABEL = 0x08;
const DIRECTORY = 0x10;
const FIRST_CLUSTER = 2;
const FEWEST_FAT16_CLUSTERS = 4085;
const LARGEST_SECTOR = 4 * KIB;
/** No more of a directory is read, so a chain of clusters that loops comes to an end. */
const LONGEST_LISTING = 64 * KIB;

export interface FatFile {
  /** The short name as it is stored, such as `BOOTX64 EFI`, in capitals. */
  readonly name: string;
  readonly isDirectory: boolean;
  readonly cluster: number;
}

/** Offsets and sizes are in bytes, and offsets count from the start of the disk. */
interface Layout {
  readonly bits: 12 | 16 | 32;
  readonly table: number;
  readonly root: number;
  readonly rootCluster: number;
  readonly data: number;
  readonly clusterSize: number;
  readonly clusterCount: number;
}

function layoutOf(sector: Uint8Array, offset: number): Layout | undefined {
  const word = (at: number): number => viewOf(sector).getUint16(at, LITTLE_ENDIAN);
  const long = (at: number): number => viewOf(sector).getUint32(at, LITTLE_ENDIAN);
  const sectorSize = word(BPB.sectorSize);
  const clusterSize = sector[BPB.clusterSectors] * sectorSize;
  const isSized = sectorSize >= SECTOR_SIZE && sectorSize <= LARGEST_SECTOR && isPowerOfTwo(clusterSize);
  if (!isSized || word(BPB.reservedSectors) === 0 || sector[BPB.tableCount] === 0) return undefined;
  const isFat32 = word(BPB.tableSectors16) === 0;
  const tableSize = (isFat32 ? long(BPB.tableSectors32) : word(BPB.tableSectors16)) * sectorSize;
  const table = offset + word(BPB.reservedSectors) * sectorSize;
  const root = table + sector[BPB.tableCount] * tableSize;
  const data = root + Math.ceil((word(BPB.rootSlots) * SLOT.size) / sectorSize) * sectorSize;
  const end = offset + (word(BPB.sectors16) || long(BPB.sectors32)) * sectorSize;
  const clusterCount = Math.floor((end - data) / clusterSize);
  const smallBits = clusterCount < FEWEST_FAT16_CLUSTERS ? 12 : 16;
  const bits = isFat32 ? 32 : smallBits;
  return { bits, table, root, rootCluster: long(BPB.rootCluster), data, clusterSize, clusterCount };
}

export class FatReader {
  private constructor(
    private readonly disk: RandomAccessFile,
    private readonly layout: Layout,
  ) {}

  /** `undefined` if no FAT volume starts at `offset`. */
  static async open(disk: RandomAccessFile, offset: number): Promise<FatReader | undefined> {
    const sector = await readAtMost(disk, offset, SECTOR_SIZE);
    const layout = sector.length === SECTOR_SIZE ? layoutOf(sector, offset) : undefined;
    return layout && new FatReader(disk, layout);
  }

  /** `path` is of short names. A directory that is not there has no files. */
  async list(...path: string[]): Promise<FatFile[]> {
    const { bits, root, rootCluster, data } = this.layout;
    let files =
      bits === 32
        ? await this.listChain(rootCluster)
        : this.filesIn(await readAtMost(this.disk, root, Math.min(data - root, LONGEST_LISTING)));
    for (const step of path) {
      const directory = files.find(({ name, isDirectory }) => isDirectory && name.trimEnd() === step);
      files = directory ? await this.listChain(directory.cluster) : [];
    }
    return files;
  }

  private async listChain(first: number): Promise<FatFile[]> {
    const { data, clusterSize, clusterCount } = this.layout;
    const slots = new Uint8Array(LONGEST_LISTING);
    let cluster = first;
    for (let at = 0; at < slots.length; at += clusterSize) {
      const index = cluster - FIRST_CLUSTER;
      if (index < 0 || index >= clusterCount) break;
      const length = Math.min(clusterSize, slots.length - at);
      slots.set(await readAtMost(this.disk, data + index * clusterSize, length), at);
      cluster = await this.clusterAfter(cluster);
    }
    return this.filesIn(slots);
  }

  private async clusterAfter(cluster: number): Promise<number> {
    const { bits, table } = this.layout;
    const bytes = new Uint8Array(4);
    bytes.set(await readAtMost(this.disk, table + Math.floor((cluster * bits) / 8), bytes.length));
    const entry = viewOf(bytes).getUint32(0, LITTLE_ENDIAN) >>> ((cluster * bits) % 8);
    // The top four bits of a FAT32 entry are reserved.
    return entry % 2 ** Math.min(bits, 28);
  }

  private filesIn(slots: Uint8Array): FatFile[] {
    const files: FatFile[] = [];
    for (let at = 0; at + SLOT.size <= slots.length && slots[at] !== 0; at += SLOT.size) {
      const slot = slots.subarray(at, at + SLOT.size);
      if (slot[0] === DELETED || slot[SLOT.attributes] & VOLUME_LABEL) continue;
      const high = this.layout.bits === 32 ? viewOf(slot).getUint16(SLOT.clusterHigh, LITTLE_ENDIAN) : 0;
      files.push({
        name: characters(slot.subarray(0, SLOT.nameSize)).toUpperCase(),
        isDirectory: (slot[SLOT.attributes] & DIRECTORY) !== 0,
        cluster: high * 0x1_0000 + viewOf(slot).getUint16(SLOT.clusterLow, LITTLE_ENDIAN),
      });
    }
    return files;
  }
}
