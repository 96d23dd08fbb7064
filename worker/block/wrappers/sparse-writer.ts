import { KIB, MIB } from "../../bus/layout.ts";
import { isAllZero } from "../bytes.ts";
import type { RandomAccessFile } from "../file.ts";
import { checkDiskSize } from "../refusals.ts";

const BUFFER_SIZE = 4 * MIB;
const HOLE_SIZE = 64 * KIB;

/** Fills an empty file from its start with few large writes, and leaves holes for zeros. */
export class SparseWriter {
  private readonly buffer = new Uint8Array(BUFFER_SIZE);
  private bufferStart = 0;
  private filled = 0;

  constructor(private readonly file: RandomAccessFile) {}

  async write(bytes: Uint8Array): Promise<void> {
    for (let done = 0; done < bytes.length; ) {
      const part = bytes.subarray(done, done + BUFFER_SIZE - this.filled);
      this.buffer.set(part, this.filled);
      this.filled += part.length;
      done += part.length;
      if (this.filled === BUFFER_SIZE) {
        await this.drain();
      }
    }
  }

  async finish(): Promise<void> {
    await this.drain();
    await this.file.resize(this.bufferStart);
    await this.file.flush();
  }

  private async drain(): Promise<void> {
    checkDiskSize(this.file, this.bufferStart + this.filled);
    const bytes = this.buffer.subarray(0, this.filled);
    const isHole = (at: number): boolean => isAllZero(bytes.subarray(at, at + HOLE_SIZE));
    for (let start = 0; start < bytes.length; ) {
      let end = start;
      while (end < bytes.length && !isHole(end)) {
        end += HOLE_SIZE;
      }
      if (end > start) {
        await this.file.write(this.bufferStart + start, bytes.subarray(start, end));
      }
      start = end + HOLE_SIZE;
    }
    this.bufferStart += this.filled;
    this.filled = 0;
  }
}
