/** Read-only files made of other things. */

import type { Disk } from "./disk.ts";
import type { RandomAccessFile } from "./file.ts";

/** `source` is never asked for bytes beyond its size. */
export function readOnlyFile(
  source: Pick<RandomAccessFile, "name" | "size" | "read">,
  close: () => Promise<void>,
): RandomAccessFile {
  const { name, size } = source;
  const refuse = (): Promise<void> => Promise.reject(new Error(`${name} is read-only`));
  async function read(offset: number, target: Uint8Array): Promise<void> {
    const present = Math.max(0, Math.min(target.length, size - offset));
    target.fill(0, present);
    if (present > 0) {
      await source.read(offset, target.subarray(0, present));
    }
  }
  return { name, size, writable: false, read, write: refuse, resize: refuse, flush: async () => {}, close };
}

/** A view of a file whose closing leaves the file open. */
export function borrowed(file: RandomAccessFile): RandomAccessFile {
  return readOnlyFile(file, async () => {});
}

/** A disk's contents. The view owns the disk. */
export function diskAsFile(disk: Disk): RandomAccessFile {
  return readOnlyFile(disk, () => disk.close());
}
