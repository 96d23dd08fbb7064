/** A machine's shared folders, which the page looks into and adds to while the guest uses them. */

import { Mutex } from "../block/mutex.ts";
import { MIB } from "../bus/layout.ts";
import { UserError } from "../bus/user-error.ts";
import {
  codeOf,
  DEFAULT_MODE,
  type ErrorCode,
  type Folder,
  type FolderFile,
  type FolderPath,
  statIfPresent,
} from "../files/folder.ts";
import { BROUGHT_FILE_MODE } from "../files/stored/pack.ts";
import { BlobFile } from "./blob-file.ts";
import type { FolderContents, ListedEntry } from "./protocol.ts";

const PIECE_SIZE = 4 * MIB;
const CAUSES: Partial<Record<ErrorCode, string>> = {
  ENOENT: "it is no longer there",
  ENOSPC: "the folder is full",
  EISDIR: "a folder has that name",
  ENOTDIR: "a file has the name of its folder",
};

async function blaming<Result>(path: FolderPath, verb: string, work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (cause) {
    if (cause instanceof UserError) throw cause;
    throw new UserError(`${path.join("/")} can't be ${verb}: ${CAUSES[codeOf(cause)] ?? String(cause)}.`, {
      cause,
    });
  }
}

async function copyInto(target: FolderFile, file: File): Promise<void> {
  const source = new BlobFile(file.name, file);
  const buffer = new Uint8Array(Math.min(PIECE_SIZE, file.size));
  for (let offset = 0; offset < file.size; offset += PIECE_SIZE) {
    const piece = buffer.subarray(0, file.size - offset);
    await source.read(offset, piece);
    await target.write(offset, piece);
  }
}

/** The file takes its name only once it is whole, so a failure leaves the one that it would replace. */
async function addFile(folder: Folder, path: FolderPath, file: File): Promise<void> {
  const draft = [...path.slice(0, -1), `.${crypto.randomUUID()}`];
  const target = await folder.createFile(draft, BROUGHT_FILE_MODE);
  try {
    await copyInto(target, file).finally(() => target.close());
    await folder.rename(draft, path);
  } catch (error) {
    await folder.remove(draft);
    throw error;
  }
}

async function addDirectory(folder: Folder, path: FolderPath): Promise<void> {
  if ((await statIfPresent(folder, path))?.kind === "directory") return;
  await folder.createDirectory(path, DEFAULT_MODE.directory);
}

export class SharedFolders {
  private readonly folders = new Map<string, Folder>();
  private readonly additions = new Mutex();

  /** A folder that is shared under several tags is opened once. */
  async open(name: string, openFirst: () => Promise<Folder>): Promise<Folder> {
    const folder = this.folders.get(name) ?? (await openFirst());
    this.folders.set(name, folder);
    return folder;
  }

  /** Resolves once what it lists is stored, so that a user who sees a file can safely leave the page. */
  list(name: string, path: FolderPath): Promise<ListedEntry[]> {
    const folder = this.named(name);
    return blaming(path, "listed", async () => {
      const entries: ListedEntry[] = [];
      for (const child of await folder.list(path)) {
        const attributes = await statIfPresent(folder, [...path, child]);
        if (attributes) entries.push({ name: child, kind: attributes.kind, size: attributes.size });
      }
      // A change that can't be stored stays pending, and the guest's or the page's own flush reports it.
      await folder.flush().catch(() => undefined);
      return entries;
    });
  }

  read(name: string, path: FolderPath): Promise<Blob> {
    return blaming(path, "read", async () => {
      const file = await this.named(name).open(path, { writable: false });
      const buffer = new Uint8Array(PIECE_SIZE);
      const pieces: Blob[] = [];
      try {
        for (let length = PIECE_SIZE; length === PIECE_SIZE; ) {
          length = await file.read(pieces.length * PIECE_SIZE, buffer);
          pieces.push(new Blob([buffer.subarray(0, length)]));
        }
      } finally {
        await file.close();
      }
      return new Blob(pieces);
    });
  }

  /** Holds back the page's additions until `work` is done. */
  whileUnchanged<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.additions.run(work);
  }

  /** Each directory in `contents` must come before what is in it. */
  async add(name: string, directory: FolderPath, contents: FolderContents): Promise<void> {
    const folder = this.named(name);
    await this.additions.run(async () => {
      for (const { path, file } of contents) {
        const place = [...directory, ...path];
        await blaming(place, "added", () =>
          file ? addFile(folder, place, file) : addDirectory(folder, place),
        );
      }
      await folder.flush();
    });
  }

  private named(name: string): Folder {
    const folder = this.folders.get(name);
    if (!folder) throw new UserError(`${name} is not a shared folder.`);
    return folder;
  }
}
