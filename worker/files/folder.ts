/** A tree of files that a host lends to the machine. */

import type { RandomAccessFile } from "../block/file.ts";

/** The names that lead from the folder's top to an entry. The top itself is the empty path. */
export type FolderPath = readonly string[];

export const LONGEST_NAME = 255;
/** How many levels a guest can reach. */
export const DEEPEST_PATH = 512;
export const PERMISSION_BITS = 0o777;
export const DEFAULT_MODE = { file: 0o644, directory: 0o755, link: 0o777 } as const;

export interface Attributes {
  readonly kind: "file" | "directory" | "link";
  /** Tells the entry from all others, and stays with it through a rename. */
  readonly id: bigint;
  readonly size: number;
  /** Milliseconds since 1970. */
  readonly modified: number;
  /** Within `PERMISSION_BITS`. */
  readonly mode: number;
}

export type AttributeChange = Partial<Pick<Attributes, "mode" | "modified">>;

/** An open file, which outlasts its name. */
export interface FolderFile {
  stat(): Promise<Attributes>;
  /** Resolves to the number of bytes read, which is short only at the end of the file. */
  read(offset: number, target: Uint8Array): Promise<number>;
  write(offset: number, source: Uint8Array): Promise<void>;
  resize(size: number): Promise<void>;
  flush(): Promise<void>;
  close(): Promise<void>;
}

/**
 * No method follows a symbolic link, whether at the end of a path or on the way, so no path leads out.
 * Failures carry a POSIX `code`, as a `FolderError` does.
 */
export interface Folder {
  /** What to call the folder in a message. */
  readonly name: string;
  stat(path: FolderPath): Promise<Attributes>;
  list(path: FolderPath): Promise<string[]>;
  open(path: FolderPath, options: { readonly writable: boolean }): Promise<FolderFile>;
  /** This and the next two refuse a name that is taken. */
  createFile(path: FolderPath, mode: number): Promise<FolderFile>;
  createDirectory(path: FolderPath, mode: number): Promise<void>;
  createLink(path: FolderPath, target: string): Promise<void>;
  readLink(path: FolderPath): Promise<string>;
  /** A directory must be empty. */
  remove(path: FolderPath): Promise<void>;
  /** Replaces what is at `to`, as POSIX does. */
  rename(from: FolderPath, to: FolderPath): Promise<void>;
  change(path: FolderPath, change: AttributeChange): Promise<void>;
  /** In bytes. */
  space(): Promise<{ readonly total: number; readonly free: number }>;
  /** All that it now holds, for a snapshot. A folder of the user's that is written in place has no pack. */
  pack?(): RandomAccessFile;
  /** Dates later changes by `now`, in milliseconds since 1970. A folder of the user's is dated by the host alone. */
  useClock?(now: () => number): void;
  flush(): Promise<void>;
  /** Closes the files that are still open, too. */
  close(): Promise<void>;
}

/** Linux's numbers, which FUSE uses. */
export const ERRNO = {
  EPERM: 1,
  ENOENT: 2,
  EIO: 5,
  EBADF: 9,
  EACCES: 13,
  EBUSY: 16,
  EEXIST: 17,
  EXDEV: 18,
  ENOTDIR: 20,
  EISDIR: 21,
  EINVAL: 22,
  ENFILE: 23,
  EMFILE: 24,
  ETXTBSY: 26,
  EFBIG: 27,
  ENOSPC: 28,
  EROFS: 30,
  ENAMETOOLONG: 36,
  ENOSYS: 38,
  ENOTEMPTY: 39,
  ELOOP: 40,
  EPROTO: 71,
  EILSEQ: 84,
  ESTALE: 116,
  EDQUOT: 122,
} as const;

export type ErrorCode = keyof typeof ERRNO;

export class FolderError extends Error {
  constructor(readonly code: ErrorCode) {
    super(code);
  }
}

export function codeOf(error: unknown): ErrorCode {
  const code = typeof error === "object" && error !== null && "code" in error ? String(error.code) : "";
  return Object.hasOwn(ERRNO, code) ? (code as ErrorCode) : "EIO";
}

/** Gives `undefined` in place of an entry that does not exist. */
export function statIfPresent(folder: Folder, path: FolderPath): Promise<Attributes | undefined> {
  return folder.stat(path).catch((error: unknown) => {
    if (codeOf(error) !== "ENOENT") throw error;
    return undefined;
  });
}

/** Refuses whatever is not the name of one entry. */
export function checkName(name: string): void {
  if (name === "" || name === "." || name === ".." || name.includes("/") || name.includes("\0")) {
    throw new FolderError("EINVAL");
  }
  if (name.length > LONGEST_NAME) throw new FolderError("ENAMETOOLONG");
}
