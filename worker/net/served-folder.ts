/** What the gateway serves: a folder, with further files and folders at its top. */

import type { RandomAccessFile } from "../block/file.ts";
import { allFinished } from "../block/mutex.ts";
import {
  type Attributes,
  DEFAULT_MODE,
  type Folder,
  FolderError,
  type FolderFile,
  type FolderPath,
} from "../files/folder.ts";

export type ServedFile = Pick<FolderFile, "stat" | "read" | "close">;

/** The part of a `Folder` that reads. */
export interface ReadableFolder extends Pick<Folder, "stat" | "close"> {
  open(path: FolderPath, options: { readonly writable: false }): Promise<ServedFile>;
}

/** A folder whose top is the file. */
export function fileAsFolder(file: RandomAccessFile): ReadableFolder {
  const stat = async (path: FolderPath): Promise<Attributes> => {
    if (path.length > 0) throw new FolderError("ENOTDIR");
    return { kind: "file", id: 0n, size: file.size, modified: 0, mode: DEFAULT_MODE.file };
  };
  const read = async (offset: number, target: Uint8Array): Promise<number> => {
    const part = target.subarray(0, Math.max(file.size - offset, 0));
    await file.read(offset, part);
    return part.length;
  };
  return {
    stat,
    async open(path): Promise<ServedFile> {
      const attributes = await stat(path);
      return { stat: async () => attributes, read, close: async () => {} };
    },
    close: () => file.close(),
  };
}

export class ServedFolder implements ReadableFolder {
  /** By name. Each hides its namesake in `root`. */
  readonly additions = new Map<string, ReadableFolder>();

  constructor(private readonly root: ReadableFolder | undefined) {}

  async stat(path: FolderPath): Promise<Attributes> {
    const [folder, rest] = this.locate(path);
    return folder.stat(rest);
  }

  async open(path: FolderPath): Promise<ServedFile> {
    const [folder, rest] = this.locate(path);
    return folder.open(rest, { writable: false });
  }

  async close(): Promise<void> {
    await allFinished([this.root, ...this.additions.values()].map(async (folder) => folder?.close()));
  }

  private locate(path: FolderPath): [ReadableFolder, FolderPath] {
    const addition = this.additions.get(path[0]);
    if (addition) return [addition, path.slice(1)];
    if (!this.root) throw new FolderError("ENOENT");
    return [this.root, path];
  }
}
