/** How many users each cluster of a qcow2 file has, and the finding of free ones. */

import { viewOf } from "../../bus/bytes.ts";
import { UserError } from "../../bus/user-error.ts";
import { checkPresent, getUint64, readBytes } from "../bytes.ts";
import type { RandomAccessFile } from "../file.ts";
import { damaged } from "../refusals.ts";
import { LARGEST_PAGE_SIZE, type Slot, TableCache } from "../table-cache.ts";
import { ENTRY_SIZE, FIELD, type Header, MAXIMUM_REFCOUNT_TABLE_SIZE } from "./header.ts";

const CACHE_SIZE = 32 * LARGEST_PAGE_SIZE;
/** The header's offset and length of the table, which change together in one write. */
const TABLE_FIELDS_SIZE = 12;

/** Counts narrower than a byte fill it from its lowest bit; wider ones are big-endian. */
function getCount({ page, at }: Slot, cluster: number, bits: number): number {
  if (bits < 8) {
    return (page.getUint8(at) >> ((cluster * bits) % 8)) & (2 ** bits - 1);
  }
  let count = 0;
  for (let index = 0; index < bits / 8; index++) {
    count = count * 256 + page.getUint8(at + index);
  }
  return count;
}

function setCount({ page, at }: Slot, cluster: number, bits: number, count: number): void {
  if (bits < 8) {
    const shift = (cluster * bits) % 8;
    page.setUint8(at, (page.getUint8(at) & ~((2 ** bits - 1) << shift)) | (count << shift));
    return;
  }
  for (let index = bits / 8 - 1, rest = count; index >= 0; index--, rest = Math.floor(rest / 256)) {
    page.setUint8(at + index, rest % 256);
  }
}

/**
 * Clusters are named by their number. New ones come from the end of the file, and a freed one is not used
 * again, so a read in flight never finds another's data. Calls must take turns.
 */
export class Refcounts {
  private readonly blocks: TableCache;
  private readonly clusterSize: number;
  private readonly countsPerBlock: number;
  private nextFree: number;
  private tableOffset: number;
  private tableClusters: number;
  private tableChanged = false;

  static async open(file: RandomAccessFile, header: Header): Promise<Refcounts> {
    const size = header.refcountTableClusters * header.clusterSize;
    const entries = viewOf(await readBytes(file, header.refcountTableOffset, size));
    const table: number[] = [];
    for (let at = 0; at < size; at += ENTRY_SIZE) {
      table.push(getUint64(entries, at));
    }
    table.length = table.findLastIndex((offset) => offset !== 0) + 1;
    if (table.some((offset) => offset % header.clusterSize !== 0)) {
      throw damaged(file, "its refcount table points into the middle of a cluster");
    }
    for (const offset of table) {
      checkPresent(file, offset, 1);
    }
    return new Refcounts(file, header, table);
  }

  private constructor(
    private readonly file: RandomAccessFile,
    private readonly header: Header,
    /** Where each refcount block is, or 0. */
    private readonly table: number[],
  ) {
    this.clusterSize = header.clusterSize;
    this.countsPerBlock = (header.clusterSize * 8) / header.refcountBits;
    this.blocks = new TableCache(file, Math.min(header.clusterSize, LARGEST_PAGE_SIZE), CACHE_SIZE);
    this.nextFree = Math.ceil(file.size / header.clusterSize);
    this.tableOffset = header.refcountTableOffset;
    this.tableClusters = header.refcountTableClusters;
  }

  get changedBytes(): number {
    return this.blocks.changedBytes;
  }

  /** Whether clusters beyond the end of the file are counted as used. A kill can leave that, or a lost tail. */
  async reachBeyondFile(): Promise<boolean> {
    return (await this.get(this.nextFree)) > 0;
  }

  async get(cluster: number): Promise<number> {
    if (!this.table[Math.floor(cluster / this.countsPerBlock)]) {
      return 0;
    }
    return getCount(await this.blocks.read(this.placeOf(cluster)), cluster, this.header.refcountBits);
  }

  async set(cluster: number, count: number): Promise<void> {
    const index = Math.floor(cluster / this.countsPerBlock);
    if (!this.table[index]) {
      await this.addBlock(index);
    }
    setCount(await this.blocks.change(this.placeOf(cluster)), cluster, this.header.refcountBits, count);
  }

  /** Writes whole clusters to a free place, and returns its offset. If the file is full, nothing has changed. */
  async store(bytes: Uint8Array): Promise<number> {
    const count = bytes.length / this.clusterSize;
    const first = await this.append(bytes);
    for (let index = 0; index < count; index++) {
      await this.set(first + index, 1);
    }
    return first * this.clusterSize;
  }

  /** Takes one user from each cluster that a range of the file touches. */
  async release(offset: number, length: number): Promise<void> {
    for (
      let cluster = Math.floor(offset / this.clusterSize);
      cluster * this.clusterSize < offset + length;
      cluster++
    ) {
      await this.set(cluster, Math.max(0, (await this.get(cluster)) - 1));
    }
  }

  /** Makes the counts durable, and with them everything written to the file before. */
  async commit(): Promise<void> {
    if (this.table.length * ENTRY_SIZE > this.tableClusters * this.clusterSize) {
      await this.moveTable();
    }
    await this.writeBlocks();
    if (this.tableChanged) {
      await this.writeTable(this.tableOffset);
    }
  }

  private placeOf(cluster: number): number {
    const block = this.table[Math.floor(cluster / this.countsPerBlock)];
    return block + Math.floor(((cluster % this.countsPerBlock) * this.header.refcountBits) / 8);
  }

  private async append(bytes: Uint8Array): Promise<number> {
    const count = bytes.length / this.clusterSize;
    for (let cluster = this.nextFree; cluster < this.nextFree + count; cluster++) {
      if ((await this.get(cluster)) > 0) {
        this.nextFree = cluster + 1;
      }
    }
    const first = this.nextFree;
    await this.file.write(first * this.clusterSize, bytes);
    this.nextFree += count;
    return first;
  }

  private async addBlock(index: number): Promise<void> {
    if (index * ENTRY_SIZE >= MAXIMUM_REFCOUNT_TABLE_SIZE / 2) {
      throw new UserError(`${this.file.name} can't grow any further with clusters this small.`);
    }
    const cluster = await this.append(new Uint8Array(this.clusterSize));
    while (this.table.length <= index) {
      this.table.push(0);
    }
    this.table[index] = cluster * this.clusterSize;
    try {
      await this.set(cluster, 1);
    } catch (error) {
      // A block that is not counted itself must not reach the file's table.
      this.table[index] = 0;
      throw error;
    }
    this.tableChanged = true;
  }

  private async writeBlocks(): Promise<void> {
    await this.blocks.writeBack();
    await this.file.flush();
  }

  private async writeTable(offset: number): Promise<void> {
    const bytes = new Uint8Array(this.table.length * ENTRY_SIZE);
    const view = viewOf(bytes);
    for (const [index, block] of this.table.entries()) {
      view.setBigUint64(index * ENTRY_SIZE, BigInt(block));
    }
    await this.file.write(offset, bytes);
    await this.file.flush();
    this.tableChanged = false;
  }

  /** Twice the room that is needed also holds the blocks that count the new table. */
  private async moveTable(): Promise<void> {
    const clusters = Math.ceil((2 * this.table.length * ENTRY_SIZE) / this.clusterSize);
    const offset = await this.store(new Uint8Array(clusters * this.clusterSize));
    await this.writeBlocks();
    await this.writeTable(offset);

    const fields = new Uint8Array(TABLE_FIELDS_SIZE);
    viewOf(fields).setBigUint64(0, BigInt(offset));
    viewOf(fields).setUint32(FIELD.refcountTableClusters - FIELD.refcountTableOffset, clusters);
    await this.file.write(FIELD.refcountTableOffset, fields);
    await this.file.flush();

    const old = { offset: this.tableOffset, length: this.tableClusters * this.clusterSize };
    this.tableOffset = offset;
    this.tableClusters = clusters;
    await this.release(old.offset, old.length);
  }
}
