export const SECTOR_SIZE = 512;
export const MAXIMUM_DISK_SIZE = 16 * 2 ** 40;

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
