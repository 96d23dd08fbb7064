import type { RandomAccessFile } from "./file.ts";

/** A file held in memory. It takes over the bytes it is given and writes to them in place until it is resized. */
export class MemoryFile implements RandomAccessFile {
  readonly writable: boolean;
  private length: number;

  constructor(
    readonly name: string,
    private storage: Uint8Array = new Uint8Array(),
    { writable = true }: { writable?: boolean } = {},
  ) {
    this.writable = writable;
    this.length = storage.length;
  }

  get size(): number {
    return this.length;
  }

  /** A view of the present contents. */
  get bytes(): Uint8Array {
    return this.storage.subarray(0, this.length);
  }

  async read(offset: number, target: Uint8Array): Promise<void> {
    const present = this.bytes.subarray(offset, offset + target.length);
    target.set(present);
    target.fill(0, present.length);
  }

  async write(offset: number, source: Uint8Array): Promise<void> {
    this.checkWritable();
    this.setLength(Math.max(this.length, offset + source.length));
    this.storage.set(source, offset);
  }

  async flush(): Promise<void> {}

  async resize(size: number): Promise<void> {
    this.checkWritable();
    this.setLength(size);
  }

  async close(): Promise<void> {}

  private checkWritable(): void {
    if (!this.writable) {
      throw new Error(`${this.name} is read-only`);
    }
  }

  private setLength(length: number): void {
    if (length > this.storage.length) {
      const grown = new Uint8Array(Math.max(length, 2 * this.storage.length));
      grown.set(this.bytes);
      this.storage = grown;
    } else if (length < this.storage.length / 2) {
      this.storage = new Uint8Array(this.storage.subarray(0, length));
    }
    this.storage.fill(0, length, this.length);
    this.length = length;
  }
}
