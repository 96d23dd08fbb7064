import type { Disk } from "./disk.ts";
import type { RandomAccessFile } from "./file.ts";

/** How a format reaches the files that an image names. Each rejects with a `UserError` if it can't. */
export interface Links {
  /** `format` is as the image spells it. */
  openBacking(name: string, format?: string): Promise<Disk>;
  openExtent(name: string): Promise<RandomAccessFile>;
}
