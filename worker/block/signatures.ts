/** Tells the container of a file by its first and last bytes. A name is never consulted. */

import { KIB } from "../bus/layout.ts";
import { UserError } from "../bus/user-error.ts";
import { characters, readAtMost } from "./bytes.ts";
import type { RandomAccessFile } from "./file.ts";
import type { ImageFormat } from "./formats.ts";
import { QCOW2_MAGIC } from "./qcow2/header.ts";
import { unsupported, webPage } from "./refusals.ts";
import { decodeSample } from "./text.ts";
import { VHD_COOKIE, VHD_FOOTER_SIZE } from "./vhd.ts";
import { MAXIMUM_DESCRIPTOR_SIZE, startsLikeDescriptor } from "./vmdk/descriptor.ts";
import { SPARSE_MAGIC } from "./vmdk/sparse-extent.ts";

export { FORMAT_NAMES, IMAGE_FORMATS, type ImageFormat } from "./formats.ts";

const WRAPPERS = ["gzip", "xz", "zstd", "zip"] as const;
export type Wrapper = (typeof WRAPPERS)[number];
type Unusable = "web page" | "bzip2" | "7z" | "RAR" | "QED";
export type Container = ImageFormat | Wrapper | Unusable;

export const SAMPLE_SIZE = KIB;

const SIGNATURES: readonly (readonly [Container, offset: number, bytes: string])[] = [
  ["qcow2", 0, QCOW2_MAGIC],
  ["vmdk", 0, SPARSE_MAGIC],
  ["vpc", 0, VHD_COOKIE],
  ["vhdx", 0, "vhdxfile"],
  ["vdi", 0x40, "\x7f\x10\xda\xbe"],
  ["gzip", 0, "\x1f\x8b\x08"],
  ["xz", 0, "\xfd7zXZ\0"],
  ["zstd", 0, "\x28\xb5\x2f\xfd"],
  // The skippable frame with which pzstd starts.
  ["zstd", 0, "\x50\x2a\x4d\x18"],
  ["zip", 0, "PK\x03\x04"],
  ["zip", 0, "PK\x05\x06"],
  ["bzip2", 4, "1AY&SY"],
  ["7z", 0, "7z\xbc\xaf\x27\x1c"],
  ["RAR", 0, "Rar!\x1a\x07"],
  ["QED", 0, "QED\0"],
];

/** The start of a page, or of the XML with which an object store refuses a download. */
const WEB_PAGE =
  /^\s*(<\?xml[^>]*>\s*)?(<!--((?!-->)[^])*-->\s*)*<(!doctype\s+html|html|head|body|meta|script|title|error)\b/i;

/** The two ends of a file, which overlap if it is small. */
export interface Sample {
  readonly size: number;
  readonly head: Uint8Array;
  readonly tail: Uint8Array;
}

export async function readSample(file: RandomAccessFile): Promise<Sample> {
  const { size } = file;
  const [head, tail] = await Promise.all([
    readAtMost(file, 0, SAMPLE_SIZE),
    readAtMost(file, Math.max(0, size - SAMPLE_SIZE), SAMPLE_SIZE),
  ]);
  return { size, head, tail };
}

export function containerOf({ size, head, tail }: Sample): Container {
  const start = characters(head);
  const signed = SIGNATURES.find(([, offset, bytes]) => start.startsWith(bytes, offset))?.[0];
  if (signed !== undefined) {
    return signed;
  }
  if (characters(tail.subarray(-VHD_FOOTER_SIZE)).startsWith(VHD_COOKIE)) {
    return "vpc";
  }
  const text = decodeSample(head);
  if (size <= MAXIMUM_DESCRIPTOR_SIZE && startsLikeDescriptor(text)) {
    return "vmdk";
  }
  return WEB_PAGE.test(text) ? "web page" : "raw";
}

export function isWrapper(container: Container): container is Wrapper {
  return WRAPPERS.some((wrapper) => wrapper === container);
}

/** Rejects with a `UserError` if the file is of no use as an image. */
export async function identify(file: RandomAccessFile): Promise<ImageFormat | Wrapper> {
  const container = containerOf(await readSample(file));
  switch (container) {
    case "web page":
      throw webPage(file);
    case "bzip2":
    case "7z":
    case "RAR":
      throw new UserError(
        `${file.name} is packed with ${container}, which is not supported. Unpack it first.`,
      );
    case "QED":
      throw unsupported(file, "the QED format");
    default:
      return container;
  }
}

/** For a file that is otherwise taken byte for byte. */
export async function refuseWebPage(file: RandomAccessFile): Promise<void> {
  if (containerOf(await readSample(file)) === "web page") {
    throw webPage(file);
  }
}
