import type { RandomAccessFile } from "../../block/file.ts";
import { MemoryFile } from "../../block/memory-file.ts";
import { MIB } from "../../bus/layout.ts";
import { FolderError } from "../folder.ts";

/** Files under names of our own, which hold the changes to a packed folder. */
export interface Store {
  list(): Promise<string[]>;
  /** Creates the file if need be. */
  open(entry: string): Promise<RandomAccessFile>;
  remove(entry: string): Promise<void>;
  space(): Promise<{ readonly total: number; readonly free: number }>;
}

/** Starts the names of the entries that hold the bytes of a folder's files. */
export const FILE_PREFIX = "file-";

const MEMORY_CAPACITY = 512 * MIB;

class BoundedFile extends MemoryFile {
  /** `take` is told of each change in size beforehand, and throws if there is no room. */
  constructor(
    name: string,
    private readonly take: (bytes: number) => void,
  ) {
    super(name);
  }

  override async write(offset: number, source: Uint8Array): Promise<void> {
    this.take(Math.max(0, offset + source.length - this.size));
    await super.write(offset, source);
  }

  override async resize(size: number): Promise<void> {
    this.take(size - this.size);
    await super.resize(size);
  }
}

/** For a machine that is not saved. */
export class MemoryStore implements Store {
  private readonly files = new Map<string, RandomAccessFile>();
  private free = MEMORY_CAPACITY;

  async list(): Promise<string[]> {
    return [...this.files.keys()];
  }

  async open(entry: string): Promise<RandomAccessFile> {
    const file = this.files.get(entry) ?? this.create(entry);
    this.files.set(entry, file);
    return file;
  }

  async remove(entry: string): Promise<void> {
    const file = this.files.get(entry);
    this.files.delete(entry);
    await file?.resize(0);
  }

  async space(): Promise<{ total: number; free: number }> {
    return { total: MEMORY_CAPACITY, free: this.free };
  }

  /** A catalogue always has room, since a removed file frees its space only once one has been written. */
  private create(entry: string): RandomAccessFile {
    if (!entry.startsWith(FILE_PREFIX)) return new MemoryFile(entry);
    return new BoundedFile(entry, (bytes) => this.take(bytes));
  }

  private take(bytes: number): void {
    if (bytes > this.free) throw new FolderError("ENOSPC");
    this.free -= bytes;
  }
}
