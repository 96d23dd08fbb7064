/** Tells what a file is for, by its content. A name is never consulted. */

import { UserError } from "../bus/user-error.ts";
import { characters, LITTLE_ENDIAN, viewOf } from "./bytes.ts";
import type { RandomAccessFile } from "./file.ts";
import { borrowed, diskAsFile } from "./file-views.ts";
import { flashKind, isBiosRom } from "./firmware-image.ts";
import { filesNamedBy, openImage } from "./open-image.ts";
import { checkRawComplete, isOpticalDisc } from "./raw-contents.ts";
import { type ImageFormat, identify, isWrapper, readSample, type Wrapper } from "./signatures.ts";
import { peek } from "./unpack.ts";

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

const KERNEL = { signature: "HdrS", offset: 0x202 } as const;
/** A cpio archive in the "new" format, with or without checksums. */
const CPIO = /^07070[12]/;
/** The legacy frame of LZ4 and the header of lzop, which only Linux's own tools still write. */
const INITRD_COMPRESSION = /^(\x02\x21\x4c\x18|\x89LZO\0)/;
/** PE format: where the DOS header points to the signature, and where the subsystem is from there. */
const PE = { pointer: 0x3c, signature: "PE\0\0", subsystem: 92, efiApplication: 10 } as const;

function isEfiApplication(head: Uint8Array): boolean {
  const text = characters(head);
  if (!text.startsWith("MZ") || head.length < PE.pointer + 4) {
    return false;
  }
  const start = viewOf(head).getUint32(PE.pointer, LITTLE_ENDIAN);
  return text.startsWith(PE.signature, start) && head[start + PE.subsystem] === PE.efiApplication;
}

/** What a machine can be given only as a plain file. */
function programKind(head: Uint8Array): ContentKind | undefined {
  const text = characters(head);
  if (text.startsWith(KERNEL.signature, KERNEL.offset)) {
    return "kernel";
  }
  if (CPIO.test(text) || INITRD_COMPRESSION.test(text)) {
    return "initrd";
  }
  return isEfiApplication(head) ? "efi-application" : undefined;
}

async function contentKind(contents: RandomAccessFile, format: ImageFormat): Promise<ContentKind> {
  if (await isOpticalDisc(contents)) {
    return "iso";
  }
  const sample = await readSample(contents);
  return (
    flashKind({ ...sample, name: contents.name }) ??
    (format === "raw" ? programKind(sample.head) : undefined) ??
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
