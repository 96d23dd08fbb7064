import type { AccessSize } from "./processor.ts";

/**
 * Guest memory as a bus master sees it. It reaches only memory that the guest has mapped, and never another
 * device's registers, so no device is re-entered. Whatever else is addressed reads zero and ignores writes.
 */
export interface DmaSpace {
  /** Returns whether all of the range was readable memory. */
  read(address: number, target: Uint8Array): boolean;
  /** Returns whether all of the range was writable memory. */
  write(address: number, source: Uint8Array): boolean;
  /** Little-endian. */
  readValue(address: number, size: AccessSize): number;
  writeValue(address: number, size: AccessSize, value: number): void;
  /**
   * The range itself, without a copy, if it is one piece of memory that allows the access. After changing its
   * bytes, pass the view (or a part of it) to `written`.
   */
  borrow(address: number, length: number, access: "read" | "write"): Uint8Array | undefined;
  written(view: Uint8Array): void;
}
