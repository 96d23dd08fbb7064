import type { RandomAccessFile } from "../block/file.ts";
import { MIB } from "../bus/layout.ts";
import { UserError } from "../bus/user-error.ts";
import { BlockCache } from "./block-cache.ts";
import { piecesOf } from "./stream-pieces.ts";

/** Only for reading ahead, since the host has a cache of its own. */
const CACHE_SIZE = 32 * MIB;

/** A chosen or downloaded file. The browser reads only the ranges that are asked for. */
export class BlobFile implements RandomAccessFile {
  readonly size: number;
  readonly writable = false;

  constructor(
    readonly name: string,
    private readonly blob: Blob,
  ) {
    this.size = blob.size;
  }

  async read(offset: number, target: Uint8Array): Promise<void> {
    const range = this.blob.slice(offset, offset + target.length);
    const present = await this.explained(range.arrayBuffer());
    target.set(new Uint8Array(present));
    target.fill(0, present.byteLength);
  }

  async *stream(start: number, end: number): AsyncGenerator<Uint8Array> {
    let position = start;
    for await (const piece of piecesOf(this.blob.slice(start, end).stream(), (wait) =>
      this.explained(wait),
    )) {
      position += piece.length;
      yield piece;
    }
    if (position < end) throw this.changed();
  }

  write(): Promise<void> {
    return this.refuse();
  }

  resize(): Promise<void> {
    return this.refuse();
  }

  async flush(): Promise<void> {}

  async close(): Promise<void> {}

  private explained<Result>(reading: Promise<Result>): Promise<Result> {
    return reading.catch((cause: unknown) => {
      throw this.changed(cause);
    });
  }

  private changed(cause?: unknown): UserError {
    return new UserError(`${this.name} was changed, moved or deleted after it was chosen.`, { cause });
  }

  private refuse(): Promise<never> {
    return Promise.reject(new Error(`${this.name} is read-only`));
  }
}

/** For a guest's many small reads, each of which would otherwise wait for another of the browser's processes. */
export class ReadAheadBlobFile extends BlobFile {
  private readonly cache = new BlockCache(this.size, (start, end) => this.stream(start, end), CACHE_SIZE);

  override read(offset: number, target: Uint8Array): Promise<void> {
    return this.cache.read(offset, target);
  }

  override async close(): Promise<void> {
    this.cache.clear();
  }
}
