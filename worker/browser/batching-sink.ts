import type { ByteSink } from "../bus/byte-sink.ts";
import { KIB } from "../bus/layout.ts";
import { Throttle } from "./throttle.ts";

export const BATCH_BYTES = 64 * KIB;
export const BATCH_MILLISECONDS = 15;

/** Gathers a device's bytes, so that the page gets about one message a frame instead of one a byte. */
export class BatchingSink implements ByteSink {
  private readonly batch = new Uint8Array(BATCH_BYTES);
  private length = 0;
  private readonly throttle = new Throttle(BATCH_MILLISECONDS, () => {
    this.deliver(this.batch.slice(0, this.length));
    this.length = 0;
  });

  constructor(private readonly deliver: (bytes: Uint8Array) => void) {}

  put(byte: number): void {
    this.batch[this.length++] = byte;
    this.throttle.request();
    if (this.length === BATCH_BYTES) {
      this.flush();
    }
  }

  flush(): void {
    this.throttle.flush();
  }
}
