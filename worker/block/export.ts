import { MIB } from "../bus/layout.ts";
import { isAllZero } from "./bytes.ts";
import { type Disk, type Extent, SECTOR_SIZE } from "./disk.ts";
import { allocatedIn, joined, pieces, roundUp } from "./extents.ts";
import type { JobOptions } from "./progress.ts";
import { CLUSTER_SIZE, ENTRIES_PER_TABLE, Layout, pointerTable } from "./qcow2/layout.ts";

export type ExportFormat = "raw" | "qcow2";

/** Bytes of an exported image, which belong to the receiver, and where they go. */
export interface ExportChunk {
  readonly offset: number;
  readonly bytes: Uint8Array<ArrayBuffer>;
}

const CHUNK_SIZE = MIB;

/** Reads whole clusters, of which the disk's last is padded with zeros. */
async function readClusters(disk: Disk, offset: number, length: number): Promise<Uint8Array<ArrayBuffer>> {
  const bytes = new Uint8Array(length);
  await disk.read(offset, bytes.subarray(0, disk.size - offset));
  return bytes;
}

async function* allocatedClusters(disk: Disk): AsyncGenerator<Extent> {
  for await (const { offset, length } of allocatedIn(disk)) {
    const start = offset - (offset % CLUSTER_SIZE);
    yield { offset: start, length: roundUp(offset + length, CLUSTER_SIZE) - start };
  }
}

/** The clusters that hold something other than zeros. */
async function* dataClusters(disk: Disk, { onProgress, signal }: JobOptions): AsyncGenerator<ExportChunk> {
  for await (const extent of joined(allocatedClusters(disk))) {
    for (const { start, end } of pieces(extent.offset, extent.length, CHUNK_SIZE)) {
      signal?.throwIfAborted();
      const offset = extent.offset + start;
      const bytes = await readClusters(disk, offset, end - start);
      for (let at = 0; at < bytes.length; at += CLUSTER_SIZE) {
        if (!isAllZero(bytes.subarray(at, at + CLUSTER_SIZE))) {
          yield {
            offset: offset + at,
            bytes: bytes.slice(at, Math.min(at + CLUSTER_SIZE, disk.size - offset)),
          };
        }
      }
      onProgress?.(Math.min(offset + bytes.length, disk.size), disk.size);
    }
  }
}

async function* exportRaw(disk: Disk, options: JobOptions): AsyncGenerator<ExportChunk> {
  let end = 0;
  for await (const chunk of dataClusters(disk, options)) {
    end = chunk.offset + chunk.bytes.length;
    yield chunk;
  }
  if (end < disk.size) {
    yield { offset: disk.size - SECTOR_SIZE, bytes: new Uint8Array(SECTOR_SIZE) };
  }
  options.onProgress?.(disk.size, disk.size);
}

/** For each L2 table that is needed, in order, the indexes of its entries that point to data. */
async function survey(disk: Disk, options: JobOptions): Promise<Map<number, number[]>> {
  const tables = new Map<number, number[]>();
  for await (const { offset } of dataClusters(disk, options)) {
    const cluster = offset / CLUSTER_SIZE;
    const table = Math.floor(cluster / ENTRIES_PER_TABLE);
    const entries = tables.get(table) ?? [];
    entries.push(cluster % ENTRIES_PER_TABLE);
    tables.set(table, entries);
  }
  return tables;
}

/** The header says where everything is, so the disk is read twice: to find its data, then to copy it. */
async function* qcow2Parts(
  disk: Disk,
  { onProgress, signal }: JobOptions,
): AsyncGenerator<Uint8Array<ArrayBuffer>> {
  const total = 2 * disk.size;
  const tables = await survey(disk, { signal, onProgress: (done) => onProgress?.(done, total) });
  const payloadClusters = [...tables.values()].reduce((count, entries) => count + 1 + entries.length, 0);
  const layout = new Layout(disk.size, payloadClusters);

  // Each L2 table is followed by its data.
  const tableOffsets = new Map<number, number>();
  let next = layout.payloadOffset;
  for (const [table, entries] of tables) {
    tableOffsets.set(table, next);
    next += (1 + entries.length) * CLUSTER_SIZE;
  }
  yield* layout.metadata(tableOffsets);
  for (const [table, tableOffset] of tableOffsets) {
    const entries = tables.get(table) ?? [];
    yield pointerTable(
      1,
      entries.map((entry, index) => [entry, tableOffset + (1 + index) * CLUSTER_SIZE]),
    );
    for (const entry of entries) {
      signal?.throwIfAborted();
      const offset = (table * ENTRIES_PER_TABLE + entry) * CLUSTER_SIZE;
      yield await readClusters(disk, offset, CLUSTER_SIZE);
      onProgress?.(disk.size + offset, total);
    }
  }
  onProgress?.(total, total);
}

async function* exportQcow2(disk: Disk, options: JobOptions): AsyncGenerator<ExportChunk> {
  let end = 0;
  for await (const bytes of qcow2Parts(disk, options)) {
    const offset = end;
    end += bytes.length;
    yield { offset, bytes };
  }
}

/**
 * Streams a disk, which must not change meanwhile, as an image that stands alone. Chunks ascend, and the last
 * ends the image. Those of qcow2 leave no gaps; those of raw skip zeros, for a receiver that can seek.
 */
export function exportDisk(
  disk: Disk,
  format: ExportFormat,
  options: JobOptions = {},
): AsyncIterable<ExportChunk> {
  return format === "raw" ? exportRaw(disk, options) : exportQcow2(disk, options);
}

/** The same image with its gaps filled in, for a receiver that cannot seek. */
export async function* withoutGaps(
  chunks: AsyncIterable<ExportChunk>,
): AsyncGenerator<Uint8Array<ArrayBuffer>> {
  let position = 0;
  for await (const { offset, bytes } of chunks) {
    for (; position < offset; position += CHUNK_SIZE) {
      yield new Uint8Array(Math.min(CHUNK_SIZE, offset - position));
    }
    position = offset + bytes.length;
    yield bytes;
  }
}
