/** Tells what a file is for, by its content. A name is never consulted. */

import { UserError } from "../bus/user-error.ts";
import { characters } from "./bytes.ts";
import type { RandomAccessFile } from "./file.ts";
import { borrowed, diskAsFile } from "./file-views.ts";
import { flashKind, isBiosRom } from "./firmware-image.ts";
import { filesNamedBy, openImage } from "./open-image.ts";
import { CPIO, type ProgramKind, recogniseProgram } from "./programs.ts";
import { checkRawComplete, isOpticalDisc } from "./raw-contents.ts";
import { type ImageFormat, identify, isWrapper, readSample, type Wrapper } from "./signatures.ts";
import { peek } from "./unpack.ts";

export type ContentKind =
  "firmware" | "firmware-code" | "firmware-variables" | "rom" | ProgramKind | "iso" | "disk";

export type Probe =
  /** To be unpacked, and the result probed. A compressed initrd is an `initrd`, since Linux unpacks it. */
  | { readonly kind: "wrapped"; readonly wrapper: Wrapper }
  | {
      readonly kind: ContentKind;
      readonly format: ImageFormat;
      /** The backing file and extents that the image names, as it spells them: see `findByName`. */
      readonly needs: readonly string[];
    };

async function contentKind(contents: RandomAccessFile, format: ImageFormat): Promise<ContentKind> {
  if (await isOpticalDisc(contents)) {
    return "iso";
  }
  const sample = await readSample(contents);
  return (
    flashKind({ ...sample, name: contents.name }) ??
    (format === "raw" ? (await recogniseProgram(contents))?.kind : undefined) ??
    (isBiosRom(sample) ? "rom" : "disk")
  );
}

/**
 * What is not known to be something else is a raw disk. Rejects with a `UserError` for what is of no use: an
 * empty file, a web page, a truncated or encrypted image. Leaves the file open.
 */
export async function probe(file: RandomAccessFile): Promise<Probe> {
  if (file.size === 0) {
    throw new UserError(`${file.name} is empty.`);
  }
  const format = await identify(file);
  if (isWrapper(format)) {
    const isInitrd = format !== "zip" && CPIO.test(characters(await peek(file, format)));
    return isInitrd ? { kind: "initrd", format: "raw", needs: [] } : { kind: "wrapped", wrapper: format };
  }
  if (format === "raw") {
    await checkRawComplete(file);
    return { kind: await contentKind(file, format), format, needs: [] };
  }
  const needs = await filesNamedBy(file, format);
  if (needs.length > 0) {
    return { kind: "disk", format, needs };
  }
  const disk = await openImage(borrowed(file), { format });
  return { kind: await contentKind(diskAsFile(disk), format), format, needs };
}
