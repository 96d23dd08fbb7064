/** Folders in the origin private file system (OPFS). */

import { UserError } from "../../bus/user-error.ts";

const TOP_FOLDER = "firmament";
const RELEASE_ATTEMPTS = 50;
const RETRY_MILLISECONDS = 100;

export type Directory = FileSystemDirectoryHandle;

export function isDomError(error: unknown, ...names: string[]): boolean {
  return error instanceof DOMException && names.includes(error.name);
}

/** Gives `undefined` in place of an entry that does not exist. */
export function ifPresent<Result>(request: Promise<Result>): Promise<Result | undefined> {
  return request.catch((error: unknown) => {
    if (!isDomError(error, "NotFoundError")) throw error;
    return undefined;
  });
}

/** A worker that was ended lets go of its files a moment after its locks. */
export async function whenReleased<Result>(request: () => Promise<Result>): Promise<Result> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await request();
    } catch (error) {
      if (attempt === RELEASE_ATTEMPTS || !isDomError(error, "NoModificationAllowedError")) throw error;
      await new Promise((resolve) => setTimeout(resolve, RETRY_MILLISECONDS));
    }
  }
}

async function root(): Promise<Directory> {
  try {
    return await navigator.storage.getDirectory();
  } catch (cause) {
    throw new UserError("This browser lends the page no storage, as happens in a private window.", { cause });
  }
}

/** One of the site's folders. Unless it is to be created, a missing one is a `NotFoundError`. */
export async function directoryAt(path: readonly string[], { create = false } = {}): Promise<Directory> {
  let directory = await root();
  for (const name of [TOP_FOLDER, ...path]) {
    directory = await directory.getDirectoryHandle(name, { create });
  }
  return directory;
}

export async function entriesOf(
  directory: Directory | undefined,
): Promise<(Directory | FileSystemFileHandle)[]> {
  const entries = [];
  for await (const entry of directory?.values() ?? []) {
    entries.push(entry);
  }
  return entries;
}

export async function fileIn(directory: Directory, name: string): Promise<File> {
  return (await directory.getFileHandle(name)).getFile();
}

export async function removeFrom(directory: Directory, name: string): Promise<void> {
  await ifPresent(whenReleased(() => directory.removeEntry(name, { recursive: true })));
}

/** What is removed meanwhile counts for nothing. */
export async function bytesUnder(entry: Directory | FileSystemFileHandle): Promise<number> {
  if (entry.kind === "file") {
    return (await ifPresent(entry.getFile()))?.size ?? 0;
  }
  const sizes = await Promise.all(((await ifPresent(entriesOf(entry))) ?? []).map(bytesUnder));
  return sizes.reduce((sum, size) => sum + size, 0);
}
