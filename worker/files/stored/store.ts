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

const MEMORY_CAPACITY = 512 * MIB;

class BoundedFile extends MemoryFile {
  constructor(
    name: string,
    private readonly freeBytes: () => number,
  ) {
    super(name);
  }

  override async write(offset: number, source: Uint8Array): Promise<void> {
    this.checkRoom(offset + source.length);
    await super.write(offset, source);
  }

  override async resize(size: number): Promise<void> {
    this.checkRoom(size);
    await super.resize(size);
  }

  private checkRoom(size: number): void {
    if (size > this.size && size - this.size > this.freeBytes()) throw new FolderError("ENOSPC");
  }
}

/** For a machine that is not saved. */
export class MemoryStore implements Store {
  private readonly files = new Map<string, RandomAccessFile>();

  async list(): Promise<string[]> {
    return [...this.files.keys()];
  }

  async open(entry: string): Promise<RandomAccessFile> {
    const file = this.files.get(entry) ?? new BoundedFile(entry, () => this.freeBytes());
    this.files.set(entry, file);
    return file;
  }

  async remove(entry: string): Promise<void> {
    this.files.delete(entry);
  }

  async space(): Promise<{ total: number; free: number }> {
    return { total: MEMORY_CAPACITY, free: this.freeBytes() };
  }

  private freeBytes(): number {
    return [...this.files.values()].reduce((free, { size }) => free - size, MEMORY_CAPACITY);
  }
}
