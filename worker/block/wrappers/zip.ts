/** zip, with ZIP64 and Deflate64, which Windows writes for large files. */

import {
  ERR_EOCDR_NOT_FOUND,
  ERR_UNSUPPORTED_COMPRESSION,
  type FileEntry,
  Reader,
  ZipReader,
} from "@zip.js/zip.js";
import { messageOf, UserError } from "../../bus/user-error.ts";
import { readAtMost } from "../bytes.ts";
import type { RandomAccessFile } from "../file.ts";
import type { JobOptions } from "../progress.ts";
import { damaged, encrypted, truncated, unsupported } from "../refusals.ts";
import type { PackedFile } from "../unpack.ts";
import { SparseWriter } from "./sparse-writer.ts";

/** What macOS and Windows add to an archive unasked. */
const CLUTTER = /(^|\/)(__MACOSX\/|\.DS_Store$|\._|Thumbs\.db$|desktop\.ini$)/;
/** Node's own decompression streams queue their input without bound. */
const OPTIONS = { useWebWorkers: false, useCompressionStream: false, checkSignature: true };

class FileReader extends Reader<RandomAccessFile> {
  constructor(private readonly file: RandomAccessFile) {
    super(file);
    this.size = file.size;
  }

  override readUint8Array(offset: number, length: number): Promise<Uint8Array> {
    return readAtMost(this.file, offset, length);
  }
}

function explain(file: RandomAccessFile, error: unknown): UserError {
  if (error instanceof UserError) {
    return error;
  }
  const message = messageOf(error);
  if (message === ERR_EOCDR_NOT_FOUND) {
    return truncated(file);
  }
  return message === ERR_UNSUPPORTED_COMPRESSION
    ? unsupported(file, "a zip method other than Deflate")
    : damaged(file, `its zip data can't be unpacked (${message})`);
}

async function unpackEntry(
  source: RandomAccessFile,
  entry: FileEntry,
  target: RandomAccessFile,
  { onProgress, signal }: JobOptions,
): Promise<void> {
  const { compressedSize, uncompressedSize } = entry;
  const writer = new SparseWriter(target);
  let done = 0;
  // A cancellation or a full disk is not the archive's fault, and is passed on as it is.
  let ownFailure: { readonly error: unknown } | undefined;
  async function write(bytes: Uint8Array): Promise<void> {
    try {
      signal?.throwIfAborted();
      await writer.write(bytes);
      done += bytes.length;
      onProgress?.(Math.floor(Math.min(1, done / uncompressedSize) * compressedSize), compressedSize);
    } catch (error) {
      ownFailure = { error };
      throw error;
    }
  }
  try {
    await entry.getData(new WritableStream({ write }), OPTIONS);
  } catch (error) {
    throw ownFailure ? ownFailure.error : explain(source, error);
  }
  await writer.finish();
}

export async function listZip(source: RandomAccessFile): Promise<PackedFile[]> {
  const all = await new ZipReader(new FileReader(source), OPTIONS).getEntries().catch((error: unknown) => {
    throw explain(source, error);
  });
  const entries = all.filter(
    (entry): entry is FileEntry =>
      !entry.directory && entry.uncompressedSize > 0 && !CLUTTER.test(entry.filename),
  );
  if (entries.length === 0) {
    throw new UserError(`${source.name} is a zip with no files in it.`);
  }
  if (entries.some((entry) => entry.encrypted)) {
    throw encrypted(source);
  }
  return entries
    .toSorted((first, second) => second.uncompressedSize - first.uncompressedSize)
    .map((entry) => ({
      name: entry.filename,
      unpack: (target, options = {}) => unpackEntry(source, entry, target, options),
    }));
}
