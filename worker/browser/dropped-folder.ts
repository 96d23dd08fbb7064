import {
  type Attributes,
  DEFAULT_MODE,
  type Folder,
  FolderError,
  type FolderFile,
  type FolderPath,
} from "../files/folder.ts";
import { BlobFile } from "./blob-file.ts";
import type { FolderContents } from "./protocol.ts";

interface Entry {
  readonly attributes: Attributes;
  readonly file?: File;
  readonly children: Map<string, Entry>;
}

function refuse(): Promise<never> {
  return Promise.reject(new FolderError("EROFS"));
}

async function nothing(): Promise<void> {}

/** A folder that the user dropped or chose. It can only be read. */
export class DroppedFolder implements Folder {
  readonly createFile = refuse;
  readonly createDirectory = refuse;
  readonly createLink = refuse;
  readonly remove = refuse;
  readonly rename = refuse;
  readonly change = refuse;
  readonly flush = nothing;
  readonly close = nothing;
  private entryCount = 0n;
  private readonly top = this.newEntry();

  constructor(
    readonly name: string,
    contents: FolderContents,
  ) {
    for (const { path, file } of contents) {
      let parent = this.top;
      for (const [depth, step] of path.entries()) {
        const entry =
          parent.children.get(step) ?? this.newEntry(depth === path.length - 1 ? file : undefined);
        parent.children.set(step, entry);
        parent = entry;
      }
    }
  }

  async stat(path: FolderPath): Promise<Attributes> {
    return this.find(path).attributes;
  }

  async list(path: FolderPath): Promise<string[]> {
    return [...this.find(path).children.keys()];
  }

  async open(path: FolderPath, { writable }: { readonly writable: boolean }): Promise<FolderFile> {
    const { file, attributes } = this.find(path);
    if (!file) throw new FolderError("EISDIR");
    if (writable) return refuse();
    const source = new BlobFile(file.name, file);
    return {
      stat: async () => attributes,
      async read(offset, target): Promise<number> {
        await source.read(offset, target);
        return Math.max(0, Math.min(target.length, file.size - offset));
      },
      write: refuse,
      resize: refuse,
      flush: nothing,
      close: nothing,
    };
  }

  /** Browsers show no links. */
  readLink(): Promise<string> {
    return Promise.reject(new FolderError("EINVAL"));
  }

  async space(): Promise<{ total: number; free: number }> {
    return { total: 0, free: 0 };
  }

  private newEntry(file?: File): Entry {
    const kind = file ? "file" : "directory";
    const modified = file?.lastModified ?? Date.now();
    const attributes = {
      kind,
      id: ++this.entryCount,
      size: file?.size ?? 0,
      modified,
      mode: DEFAULT_MODE[kind],
    } as const;
    return { attributes, file, children: new Map() };
  }

  private find(path: FolderPath): Entry {
    let entry: Entry | undefined = this.top;
    for (const step of path) entry = entry?.children.get(step);
    if (!entry) throw new FolderError("ENOENT");
    return entry;
  }
}
