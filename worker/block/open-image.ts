import type { Disk } from "./disk.ts";
import type { RandomAccessFile } from "./file.ts";
import type { ImageFormat } from "./signatures.ts";

/**
 * Opens, read-only, a backing file or extent that the image `from` names, or gives `undefined` if there is
 * none. `name` is untrusted, and spelt as in the image: it may be a path of another machine.
 */
export type Resolver = (name: string, from: RandomAccessFile) => Promise<RandomAccessFile | undefined>;

export interface OpenOptions {
  /** Recognised by content when absent. */
  readonly format?: ImageFormat;
  /** Without it, an image that names another file is refused. */
  readonly resolve?: Resolver;
}

/**
 * Opens an image as a disk, which is writable if the file is. Only raw and qcow2 can be. The disk owns the
 * file, which is closed if opening fails. A wrapped file must be unpacked first.
 */
export async function openImage(file: RandomAccessFile, _options: OpenOptions = {}): Promise<Disk> {
  throw new Error(`${file.name}: opening is not implemented`);
}
