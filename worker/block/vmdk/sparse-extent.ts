/** A hosted sparse extent, plain or stream-optimised, after VMware's Virtual Disk Format 5.0. */

import { unzlibSync } from "fflate";
import { viewOf } from "../../bus/bytes.ts";
import { MIB } from "../../bus/layout.ts";
import { characters, checkPresent, getUint64, isPowerOfTwo, LITTLE_ENDIAN, readBytes } from "../bytes.ts";
import { SECTOR_SIZE } from "../disk.ts";
import type { RandomAccessFile } from "../file.ts";
import {
  type ByteSource,
  type DiskMap,
  inBlock,
  type Mapping,
  storedIn,
  unpackedBy,
  ZEROS,
} from "../mapped-disk.ts";
import { RecentCache } from "../recent.ts";
import { checkDiskSize, damaged, truncated, unsupported } from "../refusals.ts";
import { LARGEST_PAGE_SIZE, TableCache } from "../table-cache.ts";
import { MAXIMUM_DESCRIPTOR_SIZE } from "./descriptor.ts";

export const SPARSE_MAGIC = "KDMV";

const FIELD = {
  version: 4,
  flags: 8,
  capacity: 12,
  grainSize: 20,
  descriptorOffset: 28,
  descriptorSize: 36,
  tableEntries: 44,
  directoryOffset: 56,
  overhead: 64,
  lineEnds: 73,
} as const;
const FLAG = { lineEndTest: 1, zeroedGrains: 4, compressed: 1 << 16 } as const;
const LINE_ENDS = "\n \r\n";
const LATEST_VERSION = 3;
const DIRECTORY_AT_END = 0xffff_ffff_ffff_ffffn;
const FOOTER_FROM_END = 2 * SECTOR_SIZE;
const ENTRY_SIZE = 4;
const ZEROED_GRAIN = 1;
const MAXIMUM_GRAIN_SIZE = 16 * MIB;
const MAXIMUM_TABLE_ENTRIES = 512;
/** A compressed grain starts with its sector on the disk and its length. */
const MARKER = { length: 8, size: 12 } as const;
/** Bytes of tables, and of unpacked grains, that the extents of one disk keep between them. */
const CACHE_SIZE = 4 * MIB;
/** How many grain tables a disk's extents search at the start for grains that their files have lost. */
const CHECKED_TABLES = 2048;

function sectors(header: DataView, field: number): number {
  return getUint64(header, field, LITTLE_ENDIAN) * SECTOR_SIZE;
}

async function readHeader(file: RandomAccessFile): Promise<DataView> {
  const bytes = await readBytes(file, 0, SECTOR_SIZE);
  const header = viewOf(bytes);
  if (!characters(bytes).startsWith(SPARSE_MAGIC)) {
    throw damaged(file, "it is not a sparse VMDK extent");
  }
  if (header.getUint32(FIELD.version, LITTLE_ENDIAN) > LATEST_VERSION) {
    throw unsupported(file, "a later version of VMDK");
  }
  const hasTest = header.getUint32(FIELD.flags, LITTLE_ENDIAN) & FLAG.lineEndTest;
  if (hasTest && !characters(bytes).startsWith(LINE_ENDS, FIELD.lineEnds)) {
    throw damaged(file, "it was copied as text, which changed its line ends");
  }
  if (header.getBigUint64(FIELD.directoryOffset) !== DIRECTORY_AT_END) {
    return header;
  }
  const footer = await readBytes(file, file.size - FOOTER_FROM_END, SECTOR_SIZE);
  if (!characters(footer).startsWith(SPARSE_MAGIC)) {
    throw truncated(file);
  }
  return viewOf(footer);
}

/** Empty for an extent whose descriptor is a file of its own. */
export async function readEmbeddedDescriptor(file: RandomAccessFile): Promise<Uint8Array> {
  const header = await readHeader(file);
  const offset = sectors(header, FIELD.descriptorOffset);
  const size = offset === 0 ? 0 : sectors(header, FIELD.descriptorSize);
  return readBytes(file, offset, Math.min(size, MAXIMUM_DESCRIPTOR_SIZE));
}

export class SparseExtent implements DiskMap {
  readonly size: number;
  private readonly flags: number;
  private readonly grainSize: number;
  private readonly tableEntries: number;
  /** How much of the disk one grain table covers. */
  private readonly tableSpan: number;
  private readonly directoryOffset: number;
  private readonly tables: TableCache;
  private readonly grains: RecentCache<Uint8Array>;
  private readonly stored: ByteSource;

  /** `extentCount` is the number of extents in the disk, which share the memory and time of one. */
  static async open(file: RandomAccessFile, extentCount = 1): Promise<SparseExtent> {
    const extent = new SparseExtent(file, await readHeader(file), CACHE_SIZE / extentCount);
    await extent.checkLastGrains(CHECKED_TABLES / extentCount);
    return extent;
  }

  private constructor(
    private readonly file: RandomAccessFile,
    header: DataView,
    cacheSize: number,
  ) {
    this.size = sectors(header, FIELD.capacity);
    this.flags = header.getUint32(FIELD.flags, LITTLE_ENDIAN);
    this.grainSize = sectors(header, FIELD.grainSize);
    this.tableEntries = header.getUint32(FIELD.tableEntries, LITTLE_ENDIAN);
    this.tableSpan = this.grainSize * this.tableEntries;
    this.directoryOffset = sectors(header, FIELD.directoryOffset);
    checkDiskSize(file, this.size);
    if (!isPowerOfTwo(this.grainSize) || this.grainSize > MAXIMUM_GRAIN_SIZE) {
      throw damaged(file, "its grain size is impossible");
    }
    if (this.tableEntries === 0 || this.tableEntries > MAXIMUM_TABLE_ENTRIES) {
      throw damaged(file, "the size of its grain tables is impossible");
    }
    checkPresent(file, 0, sectors(header, FIELD.overhead));
    checkPresent(file, this.directoryOffset, Math.ceil(this.size / this.tableSpan) * ENTRY_SIZE);
    this.tables = new TableCache(file, LARGEST_PAGE_SIZE, Math.max(cacheSize, 2 * LARGEST_PAGE_SIZE));
    this.grains = new RecentCache(Math.ceil(cacheSize / this.grainSize));
    this.stored = storedIn(file);
  }

  async locate(offset: number): Promise<Mapping> {
    const table = await this.tableStart(Math.floor(offset / this.tableSpan));
    if (table === 0) {
      return inBlock(offset, this.tableSpan);
    }
    const sector = await this.entry(table, Math.floor((offset % this.tableSpan) / this.grainSize));
    if (sector === 0) {
      return inBlock(offset, this.grainSize);
    }
    if (sector === ZEROED_GRAIN && this.flags & FLAG.zeroedGrains) {
      return inBlock(offset, this.grainSize, ZEROS);
    }
    const start = sector * SECTOR_SIZE;
    if (this.flags & FLAG.compressed) {
      const unpack = (): Promise<Uint8Array> => this.grains.get(start, () => this.unpack(start));
      return inBlock(offset, this.grainSize, unpackedBy(unpack));
    }
    return inBlock(offset, this.grainSize, this.stored, start);
  }

  private async entry(table: number, index: number): Promise<number> {
    const { page, at } = await this.tables.read(table + index * ENTRY_SIZE);
    return page.getUint32(at, LITTLE_ENDIAN);
  }

  private async tableStart(index: number): Promise<number> {
    return (await this.entry(this.directoryOffset, index)) * SECTOR_SIZE;
  }

  private async packedLength(start: number): Promise<number> {
    const length = viewOf(await readBytes(this.file, start, MARKER.size)).getUint32(
      MARKER.length,
      LITTLE_ENDIAN,
    );
    if (length > 2 * this.grainSize) {
      throw damaged(this.file, "the length of a compressed grain is impossible");
    }
    return length;
  }

  private async unpack(start: number): Promise<Uint8Array> {
    const packed = await readBytes(this.file, start + MARKER.size, await this.packedLength(start));
    const grain = new Uint8Array(this.grainSize);
    try {
      unzlibSync(packed, { out: grain });
    } catch {
      throw damaged(this.file, "a compressed grain can't be unpacked");
    }
    return grain;
  }

  /** An image that was written in one go has the disk's last grains at the end of its file. */
  private async checkLastGrains(tableLimit: number): Promise<void> {
    const count = Math.ceil(this.size / this.tableSpan);
    for (let index = count - 1; index >= Math.max(0, count - tableLimit); index--) {
      const start = await this.tableStart(index);
      const last = start === 0 ? 0 : await this.highestSector(start);
      if (last > ZEROED_GRAIN) {
        const grain = last * SECTOR_SIZE;
        const isPacked = this.flags & FLAG.compressed;
        const length = isPacked
          ? MARKER.size + (await this.packedLength(grain))
          : this.size % this.grainSize || this.grainSize;
        return checkPresent(this.file, grain, length);
      }
    }
  }

  private async highestSector(table: number): Promise<number> {
    let highest = 0;
    for (let done = 0; done < this.tableEntries * ENTRY_SIZE; ) {
      const { page, at } = await this.tables.read(table + done);
      const end = Math.min(page.byteLength, at + this.tableEntries * ENTRY_SIZE - done);
      for (let position = at; position < end; position += ENTRY_SIZE) {
        highest = Math.max(highest, page.getUint32(position, LITTLE_ENDIAN));
      }
      done += end - at;
    }
    return highest;
  }
}
