import { UserError } from "../bus/user-error.ts";
import type { RandomAccessFile } from "./file.ts";
import type { JobOptions } from "./progress.ts";
import { identify, isWrapper, type Wrapper } from "./signatures.ts";
import { type Decoder, Input } from "./wrappers/decoder.ts";
import { decodeGzip } from "./wrappers/gzip.ts";
import { SparseWriter } from "./wrappers/sparse-writer.ts";
import { decodeXz } from "./wrappers/xz.ts";
import { decodeZstd } from "./wrappers/zstd.ts";

/** A file inside a wrapper. */
export interface PackedFile {
  /** Its path in a zip, or else the wrapper's name without `.gz` and the like. */
  readonly name: string;
  /** Streams into an empty file, leaving holes for zeros, and flushes it. Progress counts packed bytes. */
  unpack(target: RandomAccessFile, options?: JobOptions): Promise<void>;
}

type StreamWrapper = Exclude<Wrapper, "zip">;

const DECODERS: Record<StreamWrapper, Decoder> = { gzip: decodeGzip, xz: decodeXz, zstd: decodeZstd };
const SUFFIX = /(?<=.)\.(gz|gzip|xz|zst|zstd)$/i;
const PEEK_SIZE = 16;

async function unpackStream(
  source: RandomAccessFile,
  decode: Decoder,
  target: RandomAccessFile,
  { onProgress, signal }: JobOptions,
): Promise<void> {
  const input = new Input(source);
  const writer = new SparseWriter(target);
  for await (const bytes of decode(input)) {
    signal?.throwIfAborted();
    await writer.write(bytes);
    onProgress?.(input.position, source.size);
  }
  await writer.finish();
  onProgress?.(source.size, source.size);
}

/** The first few bytes of what a wrapper holds. */
export async function peek(source: RandomAccessFile, wrapper: StreamWrapper): Promise<Uint8Array> {
  for await (const bytes of DECODERS[wrapper](new Input(source))) {
    if (bytes.length > 0) {
      return bytes.slice(0, PEEK_SIZE);
    }
  }
  return new Uint8Array();
}

/** The files in a wrapper, largest first: one, or more for a zip. `source` must stay open while they are used. */
export async function listPacked(source: RandomAccessFile): Promise<PackedFile[]> {
  const wrapper = await identify(source);
  if (!isWrapper(wrapper)) {
    throw new UserError(`${source.name} is not packed with gzip, xz, zstd or zip.`);
  }
  if (wrapper === "zip") {
    return (await import("./wrappers/zip.ts")).listZip(source);
  }
  return [
    {
      name: source.name.replace(SUFFIX, ""),
      unpack: (target, options = {}) => unpackStream(source, DECODERS[wrapper], target, options),
    },
  ];
}
