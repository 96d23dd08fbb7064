import type { Readable, Writable } from "node:stream";
import type { ByteSink } from "../../worker/bus/byte-sink.ts";

const BATCH_SIZE = 4096;
/** How far either side may run ahead of the other before it has to wait. */
const BACKLOG_LIMIT = 64 * 1024;

/** The machine's end of a channel: a serial port or a monitor. */
export interface Receiver {
  connected?(): void;
  disconnected?(): void;
  /** Resolves once the bytes have been dealt with. Calls overlap, and must take effect in order. */
  receive(bytes: Uint8Array): Promise<void>;
}

/** Joins a device or monitor to a pair of streams. Output is discarded while there is none. */
export class Link implements ByteSink {
  receiver: Receiver = { receive: () => Promise.resolve() };
  private output: Writable | undefined;
  private readonly batch = new Uint8Array(BATCH_SIZE);
  private batched = 0;
  private lastWrite = Promise.resolve();

  /** Whether the reader has fallen so far behind that the guest should wait for `drained`. */
  get congested(): boolean {
    return (this.output?.writableLength ?? 0) > BACKLOG_LIMIT;
  }

  connect(output: Writable): void {
    this.output = output;
    this.receiver.connected?.();
  }

  disconnect(): void {
    this.sendBatch();
    this.output = undefined;
    this.receiver.disconnected?.();
  }

  put(byte: number): void {
    if (this.batched === 0) {
      queueMicrotask(() => this.sendBatch());
    }
    this.batch[this.batched++] = byte;
    if (this.batched === BATCH_SIZE) {
      this.sendBatch();
    }
  }

  print(text: string): void {
    this.sendBatch();
    this.send(Buffer.from(text));
  }

  /** Resolves once all output so far has left the process, or can no longer. */
  drained(): Promise<void> {
    this.sendBatch();
    return this.lastWrite;
  }

  /** Passes `input` on, through `filter`. Resolves when it has ended and the receiver has had all of it. */
  async readFrom(input: Readable, filter = (bytes: Uint8Array): Uint8Array => bytes): Promise<void> {
    let backlog = 0;
    let lastReceipt = Promise.resolve();
    input.on("data", (chunk: Uint8Array) => {
      backlog += chunk.length;
      if (backlog > BACKLOG_LIMIT) {
        input.pause();
      }
      lastReceipt = this.receiver.receive(filter(chunk)).then(() => {
        backlog -= chunk.length;
        if (backlog <= BACKLOG_LIMIT) {
          input.resume();
        }
      });
    });
    await new Promise((resolve) =>
      input.on("end", resolve).on("close", resolve).on("error", resolve).resume(),
    );
    await lastReceipt;
  }

  private sendBatch(): void {
    if (this.batched > 0) {
      const bytes = this.batch.slice(0, this.batched);
      this.batched = 0;
      this.send(bytes);
    }
  }

  private send(bytes: Uint8Array): void {
    const { output } = this;
    if (output?.writable) {
      this.lastWrite = new Promise((resolve) => output.write(bytes, () => resolve()));
    }
  }
}
