/**
 * A file that a host lends to the machine: on disk, in OPFS, behind a URL or in memory.
 *
 * Offsets are plain numbers, which are exact far beyond the largest disk. Any number of calls may be in
 * flight; those that overlap have no order until one has resolved. A buffer may be a view of shared
 * memory, and belongs to the file until the call settles. Failures reject.
 */
export interface RandomAccessFile {
  /** What to call the file in a message. */
  readonly name: string;
  /** The current length in bytes. */
  readonly size: number;
  readonly writable: boolean;
  /** Fills all of `target`. Whatever lies beyond the end of the file reads as zeros. */
  read(offset: number, target: Uint8Array): Promise<void>;
  /**
   * The bytes from `start` up to `end`, which lie within the file, in pieces that are each valid until the next
   * is asked for. Only where that is faster than `read` for bytes that are needed once.
   */
  stream?(start: number, end: number): AsyncGenerator<Uint8Array>;
  /** Writes all of `source`, growing the file if need be. */
  write(offset: number, source: Uint8Array): Promise<void>;
  /** Makes durable every write that has resolved. */
  flush(): Promise<void>;
  /** Cuts the file short, or grows it with zeros. */
  resize(size: number): Promise<void>;
  close(): Promise<void>;
}

/** For firmware, kernels and other files that are small and needed whole. */
export async function readWholeFile(file: RandomAccessFile): Promise<Uint8Array> {
  const bytes = new Uint8Array(file.size);
  await file.read(0, bytes);
  return bytes;
}
