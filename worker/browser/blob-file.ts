import type { RandomAccessFile } from "../block/file.ts";
import { UserError } from "../bus/user-error.ts";

/** A chosen or downloaded file. The browser reads only the ranges that are asked for. */
export class BlobFile implements RandomAccessFile {
  readonly size: number;
  readonly writable = false;

  constructor(
    readonly name: string,
    private readonly blob: Blob,
  ) {
    this.size = blob.size;
  }

  async read(offset: number, target: Uint8Array): Promise<void> {
    const range = this.blob.slice(offset, offset + target.length);
    const present = await range.arrayBuffer().catch((cause: unknown) => {
      throw new UserError(`${this.name} was changed, moved or deleted after it was chosen.`, { cause });
    });
    target.set(new Uint8Array(present));
    target.fill(0, present.byteLength);
  }

  write(): Promise<void> {
    return this.refuse();
  }

  resize(): Promise<void> {
    return this.refuse();
  }

  async flush(): Promise<void> {}

  async close(): Promise<void> {}

  private refuse(): Promise<never> {
    return Promise.reject(new Error(`${this.name} is read-only`));
  }
}
