import { SECOND } from "../../bus/clock.ts";
import type { ServedFile } from "../served-folder.ts";
import { dataMessage, errorMessage, type Terms } from "./messages.ts";

/** More than the largest window. Within what has been read, an acknowledgement is answered at once. */
const READ_AHEAD = 256 * 1024;
const MOST_RETRIES = 5;

export interface TransferOwner {
  send(message: Uint8Array): void;
  /** Has `expire` called after that long, in place of any earlier wait. */
  wait(nanoseconds: number): void;
  hurry(): void;
  finished(): void;
}

/** One file on its way to one client. Blocks are counted from 1, without wrapping, and the options are block 0. */
export class Transfer {
  private readonly lastBlock: number;
  private acknowledged: number;
  private sent = 0;
  private retries = 0;
  private buffer = new Uint8Array();
  private bufferStart = 0;
  private isReading = false;
  private isClosed = false;

  constructor(
    private readonly file: ServedFile,
    private readonly size: number,
    private readonly terms: Terms,
    private readonly owner: TransferOwner,
  ) {
    this.lastBlock = Math.floor(size / terms.blockSize) + 1;
    this.acknowledged = terms.optionAck ? -1 : 0;
  }

  sendWindow(): void {
    if (this.isReading || this.isClosed) return;
    const { blockSize, windowSize, timeoutSeconds, optionAck } = this.terms;
    this.owner.wait(timeoutSeconds * SECOND);
    if (optionAck && this.acknowledged < 0) {
      this.owner.send(optionAck);
      return;
    }
    const last = Math.min(this.acknowledged + windowSize, this.lastBlock);
    if (Math.min(last * blockSize, this.size) > this.bufferStart + this.buffer.length) {
      void this.readFrom(this.acknowledged * blockSize);
      return;
    }
    for (let block = this.acknowledged + 1; block <= last; block++) {
      const start = (block - 1) * blockSize - this.bufferStart;
      this.owner.send(dataMessage(block, this.buffer.subarray(start, start + blockSize)));
    }
    this.sent = last;
  }

  /** A repeated acknowledgement sends nothing, or each block would go twice from then on (RFC 1123, 4.2.3.1). */
  acknowledge(number: number): void {
    const progress = (number - this.acknowledged) & 0xffff;
    if (progress === 0 || this.acknowledged + progress > this.sent) return;
    this.acknowledged += progress;
    this.retries = 0;
    if (this.acknowledged === this.lastBlock) this.owner.finished();
    else this.sendWindow();
  }

  expire(): void {
    if (++this.retries > MOST_RETRIES) this.owner.finished();
    else this.sendWindow();
  }

  close(): void {
    this.isClosed = true;
    if (!this.isReading) this.closeFile();
  }

  private closeFile(): void {
    // Nothing was written, so nothing is lost if this fails.
    this.file.close().catch(() => {});
  }

  private async readFrom(start: number): Promise<void> {
    this.isReading = true;
    this.owner.hurry();
    try {
      const buffer = new Uint8Array(Math.min(READ_AHEAD, this.size - start));
      if ((await this.file.read(start, buffer)) < buffer.length) throw new Error("the file has shrunk");
      this.buffer = buffer;
      this.bufferStart = start;
    } catch (error) {
      if (!this.isClosed) {
        this.owner.send(errorMessage(error));
        this.owner.finished();
      }
    }
    this.isReading = false;
    if (this.isClosed) this.closeFile();
    else this.sendWindow();
  }
}
