/** Tells whether two files are the same, in a time that does not grow with their size. */

import { KIB, MIB } from "../../bus/layout.ts";
import { UserError } from "../../bus/user-error.ts";
import { sha256 } from "../sha256.ts";

/** These figures are part of the stored format: a change would disown every file of a saved machine. */
export const LARGEST_WHOLLY_HASHED = 64 * MIB;
const END_SIZE = MIB;
const SAMPLE_SIZE = 16 * KIB;
const SAMPLE_COUNT = 128;

export interface FileIdentity {
  readonly size: number;
  /** Milliseconds since 1970. */
  readonly modified: number;
  /** SHA-256 of all of a small file, or of the ends of a large one and samples between them. */
  readonly digest: string;
}

/** A large file of another date is `doubtful`: it may have been copied, or changed between the samples. */
export type Likeness = "same" | "doubtful" | "different";

function hashedParts(file: File): Blob {
  if (file.size <= LARGEST_WHOLLY_HASHED) {
    return file;
  }
  const stride = Math.floor(file.size / SAMPLE_COUNT);
  const samples = Array.from({ length: SAMPLE_COUNT }, (_, index) =>
    file.slice(index * stride, index * stride + SAMPLE_SIZE),
  );
  return new Blob([file.slice(0, END_SIZE), ...samples, file.slice(-END_SIZE)]);
}

function readHashedParts(file: File): Promise<ArrayBuffer> {
  return hashedParts(file)
    .arrayBuffer()
    .catch((cause: unknown) => {
      throw new UserError(`${file.name} can't be read. It may have been changed, moved or deleted.`, {
        cause,
      });
    });
}

export async function identify(file: File): Promise<FileIdentity> {
  return { size: file.size, modified: file.lastModified, digest: await sha256(await readHashedParts(file)) };
}

/** For a file that is being written with `contents`, which are hashed meanwhile. */
export async function identifyWritten(
  written: Promise<File>,
  contents: Uint8Array<ArrayBuffer>,
): Promise<FileIdentity> {
  if (contents.length > LARGEST_WHOLLY_HASHED) return identify(await written);
  const [file, digest] = await Promise.all([written, sha256(contents)]);
  return { size: file.size, modified: file.lastModified, digest };
}

export function compare(known: FileIdentity, offered: FileIdentity): Likeness {
  if (known.size !== offered.size || known.digest !== offered.digest) {
    return "different";
  }
  return known.size <= LARGEST_WHOLLY_HASHED || known.modified === offered.modified ? "same" : "doubtful";
}
