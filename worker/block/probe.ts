/** Tells what a file is for, by its content. A name is never consulted. */

import type { RandomAccessFile } from "./file.ts";
import type { ImageFormat, Wrapper } from "./signatures.ts";

export type ContentKind =
  | "firmware"
  | "firmware-code"
  | "firmware-variables"
  | "rom"
  | "kernel"
  | "initrd"
  | "efi-application"
  | "iso"
  | "disk";

export type Probe =
  /** To be unpacked, and the result probed. A compressed initrd is an `initrd`, since Linux unpacks it. */
  | { readonly kind: "wrapped"; readonly wrapper: Wrapper }
  | {
      readonly kind: ContentKind;
      readonly format: ImageFormat;
      /** The backing file and extents that the image names, as it spells them: see `findByName`. */
      readonly needs: readonly string[];
    };

/**
 * What is not known to be something else is a raw disk. Rejects with a `UserError` for what is of no use: an
 * empty file, a web page, a truncated or encrypted image. Leaves the file open.
 */
export async function probe(file: RandomAccessFile): Promise<Probe> {
  throw new Error(`${file.name}: probing is not implemented`);
}
