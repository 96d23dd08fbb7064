export const SECTOR_SIZE = 512;
export const MAXIMUM_DISK_SIZE = 16 * 2 ** 40;

/** A range of bytes on a disk. */
export interface Extent {
  readonly offset: number;
  readonly length: number;
}

/**
 * A disk as the guest sees it, whatever the format of its image. Offsets and lengths are in bytes and need
 * no alignment, but must lie within `size`. Ordering, buffers and failures are as for `RandomAccessFile`.
 */
export interface Disk {
  /** What to call the disk in a message. */
  readonly name: string;
  /** A multiple of `SECTOR_SIZE`. */
  readonly size: number;
  readonly writable: boolean;
  read(offset: number, target: Uint8Array): Promise<void>;
  write(offset: number, source: Uint8Array): Promise<void>;
  /** Makes durable every write that has resolved. */
  flush(): Promise<void>;
  /** Flushes, then closes the files beneath. */
  close(): Promise<void>;
  /** In ascending order, ranges outside which the disk is all zeros. If absent, any byte may hold data. */
  allocated?(): AsyncIterable<Extent>;
}

/** A copy-on-write layer over a base disk, which it never writes and closes with itself. */
export interface Overlay extends Disk {
  /** In ascending order, the ranges that the overlay holds. `read` gives their bytes, `write` puts them back. */
  changes(): AsyncIterable<Extent>;
}

export function checkRead(disk: Disk, offset: number, length: number): void {
  if (!Number.isSafeInteger(offset) || offset < 0 || offset + length > disk.size) {
    throw new RangeError(`${disk.name}: ${length} bytes at ${offset} are outside the disk`);
  }
}

export function checkWrite(disk: Disk, offset: number, length: number): void {
  if (!disk.writable) {
    throw new Error(`${disk.name} is read-only`);
  }
  checkRead(disk, offset, length);
}
