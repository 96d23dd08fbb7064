import type { RandomAccessFile } from "./file.ts";
import type { JobOptions } from "./progress.ts";

/** A file inside a wrapper. */
export interface PackedFile {
  /** Its path in a zip, or else the wrapper's name without `.gz` and the like. */
  readonly name: string;
  /** Streams into an empty file, leaving holes for zeros, and flushes it. Progress counts packed bytes. */
  unpack(target: RandomAccessFile, options?: JobOptions): Promise<void>;
}

/** The files in a wrapper, largest first: one, or more for a zip. `source` must stay open while they are used. */
export async function listPacked(source: RandomAccessFile): Promise<PackedFile[]> {
  throw new Error(`${source.name}: unpacking is not implemented`);
}
