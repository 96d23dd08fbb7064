/** The start of a new qcow2 image: version 3, clusters of 64 KiB and refcounts of 16 bits. */

import { viewOf } from "../../bus/bytes.ts";
import { setExclusivePointer } from "./cluster-map.ts";
import { DEFAULT_REFCOUNT_ORDER, ENTRY_SIZE, FIELD, QCOW2_MAGIC, VERSION_3_HEADER_LENGTH } from "./header.ts";

const CLUSTER_BITS = 16;
export const CLUSTER_SIZE = 2 ** CLUSTER_BITS;
export const ENTRIES_PER_TABLE = CLUSTER_SIZE / ENTRY_SIZE;
const COUNT_SIZE = 2;
const COUNTS_PER_BLOCK = CLUSTER_SIZE / COUNT_SIZE;

/** In the file's order: the header, the refcount table, the refcount blocks, the L1 table, the payload. */
export class Layout {
  /** Where the L2 tables and data start. */
  readonly payloadOffset: number;
  private readonly l1Entries: number;
  private readonly l1Clusters: number;
  private readonly tableClusters: number;
  private readonly blockCount: number;
  private readonly clusterCount: number;

  constructor(
    private readonly size: number,
    payloadClusters: number,
  ) {
    this.l1Entries = Math.ceil(size / (ENTRIES_PER_TABLE * CLUSTER_SIZE));
    this.l1Clusters = Math.max(1, Math.ceil(this.l1Entries / ENTRIES_PER_TABLE));
    const others = 1 + this.l1Clusters + payloadClusters;
    // The refcount blocks count themselves and their table too.
    let blocks = Math.ceil(others / COUNTS_PER_BLOCK);
    while (blocks * COUNTS_PER_BLOCK < others + blocks + Math.ceil(blocks / ENTRIES_PER_TABLE)) {
      blocks++;
    }
    this.blockCount = blocks;
    this.tableClusters = Math.ceil(blocks / ENTRIES_PER_TABLE);
    this.clusterCount = others + blocks + this.tableClusters;
    this.payloadOffset = (this.clusterCount - payloadClusters) * CLUSTER_SIZE;
  }

  /** All that precedes the payload. `l2Tables` has the offset of each table by its index in the L1 table. */
  *metadata(l2Tables: ReadonlyMap<number, number> = new Map()): Generator<Uint8Array<ArrayBuffer>> {
    yield this.header();
    yield this.refcountTable();
    for (let block = 0; block < this.blockCount; block++) {
      yield this.refcountBlock(block);
    }
    yield pointerTable(this.l1Clusters, l2Tables);
  }

  private header(): Uint8Array<ArrayBuffer> {
    const bytes = new Uint8Array(CLUSTER_SIZE);
    const view = viewOf(bytes);
    bytes.set(Array.from(QCOW2_MAGIC, (character) => character.charCodeAt(0)));
    view.setUint32(FIELD.version, 3);
    view.setUint32(FIELD.clusterBits, CLUSTER_BITS);
    view.setBigUint64(FIELD.size, BigInt(this.size));
    view.setUint32(FIELD.l1Entries, this.l1Entries);
    view.setBigUint64(FIELD.l1Offset, BigInt(this.payloadOffset - this.l1Clusters * CLUSTER_SIZE));
    view.setBigUint64(FIELD.refcountTableOffset, BigInt(CLUSTER_SIZE));
    view.setUint32(FIELD.refcountTableClusters, this.tableClusters);
    view.setUint32(FIELD.refcountOrder, DEFAULT_REFCOUNT_ORDER);
    view.setUint32(FIELD.headerLength, VERSION_3_HEADER_LENGTH);
    return bytes;
  }

  private refcountTable(): Uint8Array<ArrayBuffer> {
    const view = new DataView(new ArrayBuffer(this.tableClusters * CLUSTER_SIZE));
    for (let block = 0; block < this.blockCount; block++) {
      view.setBigUint64(block * ENTRY_SIZE, BigInt((1 + this.tableClusters + block) * CLUSTER_SIZE));
    }
    return new Uint8Array(view.buffer);
  }

  private refcountBlock(block: number): Uint8Array<ArrayBuffer> {
    const view = new DataView(new ArrayBuffer(CLUSTER_SIZE));
    const used = Math.min(COUNTS_PER_BLOCK, this.clusterCount - block * COUNTS_PER_BLOCK);
    for (let index = 0; index < used; index++) {
      view.setUint16(index * COUNT_SIZE, 1);
    }
    return new Uint8Array(view.buffer);
  }
}

/** An L1 or L2 table, from the offset that each index points to. */
export function pointerTable(
  clusters: number,
  pointers: Iterable<readonly [number, number]>,
): Uint8Array<ArrayBuffer> {
  const page = new DataView(new ArrayBuffer(clusters * CLUSTER_SIZE));
  for (const [index, offset] of pointers) {
    setExclusivePointer({ page, at: index * ENTRY_SIZE }, offset);
  }
  return new Uint8Array(page.buffer);
}
