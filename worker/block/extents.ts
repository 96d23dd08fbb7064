/** Arithmetic on ranges of a disk. */

import type { Disk, Extent } from "./disk.ts";

/** The part of a request that falls in one cluster. */
export interface Piece {
  readonly cluster: number;
  /** Where the piece starts in its cluster. */
  readonly within: number;
  /** Where it starts and ends in the request's buffer. */
  readonly start: number;
  readonly end: number;
}

export function* pieces(offset: number, length: number, clusterSize: number): Generator<Piece> {
  for (let start = 0; start < length; ) {
    const within = (offset + start) % clusterSize;
    const end = Math.min(length, start + clusterSize - within);
    yield { cluster: Math.floor((offset + start) / clusterSize), within, start, end };
    start = end;
  }
}

export function roundUp(value: number, multiple: number): number {
  return Math.ceil(value / multiple) * multiple;
}

/** Joins those of an ascending sequence that touch or overlap. */
export async function* joined(extents: AsyncIterable<Extent> | Iterable<Extent>): AsyncGenerator<Extent> {
  let start = 0;
  let end = 0;
  for await (const { offset, length } of extents) {
    if (offset > end) {
      if (end > start) {
        yield { offset: start, length: end - start };
      }
      start = offset;
    }
    end = Math.max(end, offset + length);
  }
  if (end > start) {
    yield { offset: start, length: end - start };
  }
}

async function* interleaved(
  first: AsyncIterable<Extent>,
  second: AsyncIterable<Extent>,
): AsyncGenerator<Extent> {
  const others = second[Symbol.asyncIterator]();
  let other = await others.next();
  for await (const extent of first) {
    for (; !other.done && other.value.offset < extent.offset; other = await others.next()) {
      yield other.value;
    }
    yield extent;
  }
  for (; !other.done; other = await others.next()) {
    yield other.value;
  }
}

export function union(first: AsyncIterable<Extent>, second: AsyncIterable<Extent>): AsyncIterable<Extent> {
  return joined(interleaved(first, second));
}

/** The ranges of `disk`, up to `limit`, that may hold something other than zeros. */
export async function* allocatedIn(disk: Disk, limit = disk.size): AsyncGenerator<Extent> {
  for await (const { offset, length } of disk.allocated?.() ?? [{ offset: 0, length: disk.size }]) {
    if (offset >= limit) {
      return;
    }
    yield { offset, length: Math.min(length, limit - offset) };
  }
}
