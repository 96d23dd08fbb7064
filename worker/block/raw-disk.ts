import { checkRead, checkWrite, type Disk, SECTOR_SIZE } from "./disk.ts";
import type { RandomAccessFile } from "./file.ts";

/** An image that is the disk byte for byte. A partial last sector is padded with zeros. */
export class RawDisk implements Disk {
  readonly name: string;
  readonly size: number;
  readonly writable: boolean;

  constructor(private readonly file: RandomAccessFile) {
    this.name = file.name;
    this.size = Math.ceil(file.size / SECTOR_SIZE) * SECTOR_SIZE;
    this.writable = file.writable;
  }

  async read(offset: number, target: Uint8Array): Promise<void> {
    checkRead(this, offset, target.length);
    await this.file.read(offset, target);
  }

  async write(offset: number, source: Uint8Array): Promise<void> {
    checkWrite(this, offset, source.length);
    await this.file.write(offset, source);
  }

  async flush(): Promise<void> {
    if (this.writable) {
      await this.file.flush();
    }
  }

  async close(): Promise<void> {
    try {
      await this.flush();
    } finally {
      await this.file.close();
    }
  }
}
