/** The L1 and L2 tables of a qcow2 image, which say where each cluster of the disk is. */

import { inflateSync } from "fflate";
import { MIB } from "../../bus/layout.ts";
import { checkPresent, readAtMost } from "../bytes.ts";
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
import { damaged, truncated } from "../refusals.ts";
import { LARGEST_PAGE_SIZE, type Slot, TableCache } from "../table-cache.ts";
import { unpackZstdFrame } from "../wrappers/zstd.ts";
import { ENTRY_SIZE, type Header } from "./header.ts";

/** In the high word of an entry. `COPIED` says that nothing else, such as a snapshot, uses the cluster. */
const COPIED = 0x8000_0000;
const COMPRESSED = 0x4000_0000;
const OFFSET_HIGH_MASK = 0x00ff_ffff;
/** In the low word. */
const READS_AS_ZERO = 1;
const OFFSET_LOW_MASK = 0xffff_fe00;

const SUBCLUSTERS = 32;
const ALL_SUBCLUSTERS = 0xffff_ffff;
const UNPACKED_CACHE_SIZE = 4 * MIB;

/** What an L1 or L2 entry points to. */
export interface Pointer {
  /** In the file, or 0 for nothing. */
  readonly offset: number;
  readonly isExclusive: boolean;
}

export interface Cluster extends Pointer {
  /** 0 unless the cluster is compressed. It may overstate, to the end of a sector. */
  readonly packedLength: number;
  /** A bit for each subcluster that is stored, and for each that reads as zeros. */
  readonly stored: number;
  readonly zeroed: number;
}

const ABSENT: Cluster = { offset: 0, isExclusive: false, packedLength: 0, stored: 0, zeroed: 0 };

export function isWhole(cluster: Cluster): boolean {
  return cluster.stored === ALL_SUBCLUSTERS;
}

export function canOverwrite(cluster: Cluster): boolean {
  return cluster.isExclusive && isWhole(cluster);
}

export function setExclusivePointer({ page, at }: Slot, offset: number): void {
  page.setUint32(at, COPIED + Math.floor(offset / 2 ** 32));
  page.setUint32(at + 4, offset % 2 ** 32);
}

export class ClusterMap implements DiskMap {
  readonly size: number;
  readonly tables: TableCache;
  private readonly unpacked: RecentCache<Uint8Array>;
  private readonly stored: ByteSource;

  constructor(
    private readonly file: RandomAccessFile,
    private readonly header: Header,
  ) {
    this.size = header.size;
    // A page must not reach into a neighbouring cluster, which may hold the guest's data.
    this.tables = new TableCache(file, Math.min(header.clusterSize, LARGEST_PAGE_SIZE));
    this.unpacked = new RecentCache(UNPACKED_CACHE_SIZE / header.clusterSize);
    this.stored = storedIn(file);
  }

  async locate(offset: number): Promise<Mapping> {
    const { clusterSize, l2Span } = this.header;
    const table = await this.tableFor(offset);
    if (table.offset === 0) {
      return inBlock(offset, l2Span);
    }
    const cluster = this.decode(await this.tables.read(this.l2Entry(table.offset, offset)));
    if (cluster.packedLength > 0) {
      const unpack = (): Promise<Uint8Array> => this.unpacked.get(cluster.offset, () => this.unpack(cluster));
      return inBlock(offset, clusterSize, unpackedBy(unpack));
    }
    const within = offset % clusterSize;
    const isUniform = [cluster.stored, cluster.zeroed].every(
      (bits) => bits === 0 || bits === ALL_SUBCLUSTERS,
    );
    const unit = isUniform ? clusterSize : clusterSize / SUBCLUSTERS;
    const bit = 1 << Math.floor(within / unit);
    const source = cluster.zeroed & bit ? ZEROS : cluster.stored & bit ? this.stored : undefined;
    return { source, offset: cluster.offset + within, length: unit - (within % unit) };
  }

  /** The L2 table that covers a place on the disk. */
  async tableFor(offset: number): Promise<Pointer> {
    return this.pointerAt(await this.tables.read(this.l1Entry(offset)));
  }

  async clusterAt(offset: number): Promise<Cluster> {
    const table = await this.tableFor(offset);
    return table.offset === 0
      ? ABSENT
      : this.decode(await this.tables.read(this.l2Entry(table.offset, offset)));
  }

  async setTable(offset: number, table: number): Promise<void> {
    setExclusivePointer(await this.tables.change(this.l1Entry(offset)), table);
  }

  /** Points an entry of an exclusive table at a whole cluster, and returns what it pointed to. */
  async setCluster(table: number, offset: number, cluster: number): Promise<Cluster> {
    const slot = await this.tables.change(this.l2Entry(table, offset));
    const previous = this.decode(slot);
    setExclusivePointer(slot, cluster);
    if (this.header.l2EntrySize > ENTRY_SIZE) {
      slot.page.setBigUint64(slot.at + ENTRY_SIZE, BigInt(ALL_SUBCLUSTERS));
    }
    return previous;
  }

  /** Every L2 table and data cluster that the disk's present state uses. This reads all the tables. */
  async *pointers(): AsyncGenerator<Pointer | Cluster> {
    const { clusterSize, l2EntrySize, l2Span } = this.header;
    for (let offset = 0; offset < this.size; offset += l2Span) {
      const table = await this.tableFor(offset);
      if (table.offset === 0) continue;
      yield table;
      for (let at = 0; at < clusterSize; at += l2EntrySize) {
        const cluster = this.decode(await this.tables.read(table.offset + at));
        if (cluster.offset !== 0) yield cluster;
      }
    }
  }

  private l1Entry(offset: number): number {
    return this.header.l1Offset + Math.floor(offset / this.header.l2Span) * ENTRY_SIZE;
  }

  private l2Entry(table: number, offset: number): number {
    const { clusterSize, l2EntrySize, l2Span } = this.header;
    return table + Math.floor((offset % l2Span) / clusterSize) * l2EntrySize;
  }

  private pointerAt({ page, at }: Slot): Pointer {
    const high = page.getUint32(at);
    const offset = (high & OFFSET_HIGH_MASK) * 2 ** 32 + ((page.getUint32(at + 4) & OFFSET_LOW_MASK) >>> 0);
    if (offset % this.header.clusterSize !== 0) {
      throw damaged(this.file, "a table points into the middle of a cluster");
    }
    return { offset, isExclusive: high >= COPIED };
  }

  private decode(slot: Slot): Cluster {
    const { page, at } = slot;
    if (page.getUint32(at) & COMPRESSED) {
      return this.decodeCompressed(page.getBigUint64(at));
    }
    const { offset, isExclusive } = this.pointerAt(slot);
    let zeroed = page.getUint32(at + 4) & READS_AS_ZERO ? ALL_SUBCLUSTERS : 0;
    let stored = zeroed === 0 ? ALL_SUBCLUSTERS : 0;
    if (this.header.l2EntrySize > ENTRY_SIZE) {
      zeroed = page.getUint32(at + ENTRY_SIZE);
      stored = page.getUint32(at + ENTRY_SIZE + 4);
    }
    return { offset, isExclusive, packedLength: 0, stored: offset === 0 ? 0 : stored, zeroed };
  }

  /** Below its two flags, the entry holds a count of further sectors and an offset in bytes. */
  private decodeCompressed(entry: bigint): Cluster {
    const countBits = this.header.clusterBits - 8;
    const offsetBits = 62 - countBits;
    const offset = Number(BigInt.asUintN(offsetBits, entry));
    const sectors = Number(BigInt.asUintN(countBits, entry >> BigInt(offsetBits))) + 1;
    return { ...ABSENT, offset, packedLength: sectors * SECTOR_SIZE - (offset % SECTOR_SIZE) };
  }

  private async unpack({ offset, packedLength }: Cluster): Promise<Uint8Array> {
    const { clusterSize, compression } = this.header;
    checkPresent(this.file, offset, 1);
    const packed = await readAtMost(this.file, offset, packedLength);
    const cluster = new Uint8Array(clusterSize);
    try {
      const length =
        compression === "zstd"
          ? unpackZstdFrame(packed, cluster)
          : inflateSync(packed, { out: cluster }).length;
      if (length === clusterSize) return cluster;
    } catch {
      // Reported below, like a cluster that comes out short.
    }
    throw packed.length < packedLength
      ? truncated(this.file)
      : damaged(this.file, "a compressed cluster can't be unpacked");
  }
}
