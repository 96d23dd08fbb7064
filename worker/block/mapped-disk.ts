/** What all formats but raw have in common: a map from each part of the disk to where its bytes are. */

import { checkPresent } from "./bytes.ts";
import { checkRead, checkWrite, type Disk, type Extent, SECTOR_SIZE } from "./disk.ts";
import { allocatedIn, joined, roundUp, union } from "./extents.ts";
import type { RandomAccessFile } from "./file.ts";
import { allFinished } from "./mutex.ts";
import { checkDiskSize } from "./refusals.ts";

export interface ByteSource {
  read(offset: number, target: Uint8Array): Promise<void>;
}

/** The next `length` bytes of a disk are at `offset` in `source`. Without one, they are the backing disk's. */
export interface Mapping {
  readonly source?: ByteSource;
  readonly offset: number;
  readonly length: number;
}

/** One format's reading of one image. */
export interface DiskMap {
  readonly size: number;
  /** Says where the byte at `offset` is, and as many after it as is convenient. */
  locate(offset: number): Promise<Mapping>;
}

export const ZEROS: ByteSource = {
  read: async (_offset, target) => void target.fill(0),
};

/** A file in which a read past the end is an error, as it shows that the image has lost its tail. */
export function storedIn(file: RandomAccessFile): ByteSource {
  return {
    read: async (offset, target) => {
      checkPresent(file, offset, target.length);
      await file.read(offset, target);
    },
  };
}

/** Bytes that have to be decompressed as a whole. */
export function unpackedBy(unpack: () => Promise<Uint8Array>): ByteSource {
  return {
    read: async (offset, target) => target.set((await unpack()).subarray(offset, offset + target.length)),
  };
}

/** A read-only disk. It owns `files` and `backing`. */
export class MappedDisk implements Disk {
  readonly size: number;
  readonly writable: boolean = false;

  constructor(
    readonly name: string,
    private readonly map: DiskMap,
    private readonly files: readonly RandomAccessFile[],
    private readonly backing?: Disk,
  ) {
    checkDiskSize(this, map.size);
    this.size = roundUp(map.size, SECTOR_SIZE);
  }

  async read(offset: number, target: Uint8Array): Promise<void> {
    checkRead(this, offset, target.length);
    const reads: Promise<void>[] = [];
    let done = 0;
    for (const run of await this.runs(offset, target.length)) {
      const part = target.subarray(done, done + run.length);
      reads.push(run.source ? run.source.read(run.offset, part) : this.readBacking(offset + done, part));
      done += run.length;
    }
    await (reads.length === 1 ? reads[0] : allFinished(reads));
  }

  async write(offset: number, source: Uint8Array): Promise<void> {
    checkWrite(this, offset, source.length);
  }

  async flush(): Promise<void> {}

  async close(): Promise<void> {
    try {
      await this.flush();
    } finally {
      await allFinished([...this.files, this.backing].map(async (owned) => owned?.close()));
    }
  }

  allocated(): AsyncIterable<Extent> {
    const own = this.extentsWhere((source) => source !== undefined && source !== ZEROS);
    return this.backing ? union(own, allocatedIn(this.backing, this.size)) : own;
  }

  /** The ranges in which the backing disk does not show through. */
  ownExtents(): AsyncIterable<Extent> {
    return this.extentsWhere((source) => source !== undefined);
  }

  /** Neighbours that are neighbours in their source too become one, to be read with one call. */
  private async runs(offset: number, length: number): Promise<Mapping[]> {
    const runs: { source?: ByteSource; offset: number; length: number }[] = [];
    for (let done = 0; done < length; ) {
      const next = await this.map.locate(offset + done);
      const taken = Math.min(next.length, length - done);
      const last = runs.at(-1);
      if (
        last &&
        last.source === next.source &&
        (!next.source || last.offset + last.length === next.offset)
      ) {
        last.length += taken;
      } else {
        runs.push({ source: next.source, offset: next.offset, length: taken });
      }
      done += taken;
    }
    return runs;
  }

  /** A backing disk may be shorter than the disk above it. */
  private async readBacking(offset: number, target: Uint8Array): Promise<void> {
    const present = Math.max(0, Math.min(target.length, (this.backing?.size ?? 0) - offset));
    target.fill(0, present);
    if (present > 0) {
      await this.backing?.read(offset, target.subarray(0, present));
    }
  }

  private extentsWhere(wanted: (source: ByteSource | undefined) => boolean): AsyncIterable<Extent> {
    const { map, size } = this;
    async function* walk(): AsyncGenerator<Extent> {
      for (let offset = 0; offset < size; ) {
        const { source, length } = await map.locate(offset);
        if (wanted(source)) {
          yield { offset, length: Math.min(length, size - offset) };
        }
        offset += length;
      }
    }
    return joined(walk());
  }
}

/** The mapping of a format whose blocks are each absent or stored whole. `start` is where the block is stored. */
export function inBlock(offset: number, blockSize: number, source?: ByteSource, start = 0): Mapping {
  const within = offset % blockSize;
  return { source, offset: start + within, length: blockSize - within };
}
