import { MIB } from "../../bus/layout.ts";
import { checkPresent, readAtMost } from "../bytes.ts";
import type { RandomAccessFile } from "../file.ts";

/** Unpacks a file piece by piece, each of a bounded size. A piece may be empty, and is the receiver's until the next. */
export type Decoder = (input: Input) => AsyncIterable<Uint8Array>;

const BUFFER_SIZE = MIB;

/** Reads a packed file from its start to its end. */
export class Input {
  position = 0;
  private buffer: Uint8Array = new Uint8Array();
  private bufferStart = 0;

  constructor(readonly file: RandomAccessFile) {}

  get remaining(): number {
    return this.file.size - this.position;
  }

  /** The next bytes, or as many as are left, without moving on. They stay valid. */
  async peek(length: number): Promise<Uint8Array> {
    const end = this.position + Math.min(length, this.remaining);
    if (this.position < this.bufferStart || end > this.bufferStart + this.buffer.length) {
      this.buffer = await readAtMost(this.file, this.position, Math.max(length, BUFFER_SIZE));
      this.bufferStart = this.position;
    }
    return this.buffer.subarray(this.position - this.bufferStart, end - this.bufferStart);
  }

  async take(length: number): Promise<Uint8Array> {
    checkPresent(this.file, this.position, length);
    const bytes = await this.peek(length);
    this.position += length;
    return bytes;
  }

  skip(length: number): void {
    checkPresent(this.file, this.position, length);
    this.position += length;
  }
}
