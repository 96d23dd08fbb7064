import type { DmaSpace } from "../../bus/dma.ts";

export const ENTRY_SIZE = 16;
const PAGE_ENTRY_SIZE = 8;

/** A root entry, a context entry, an interrupt's entry or an invalidation descriptor. */
export interface Entry {
  readonly low: bigint;
  readonly high: bigint;
}

/** Reads the guest's tables. Where there is no memory, there is no entry. */
export class EntryReader {
  private readonly bytes = new Uint8Array(ENTRY_SIZE);
  private readonly firstHalf = this.bytes.subarray(0, PAGE_ENTRY_SIZE);
  private readonly view = new DataView(this.bytes.buffer);

  constructor(private readonly memory: DmaSpace) {}

  entry(table: number, index: number): Entry | undefined {
    if (!this.memory.read(table + index * ENTRY_SIZE, this.bytes)) return undefined;
    return { low: this.view.getBigUint64(0, true), high: this.view.getBigUint64(8, true) };
  }

  pageEntry(table: number, index: number): bigint | undefined {
    if (!this.memory.read(table + index * PAGE_ENTRY_SIZE, this.firstHalf)) return undefined;
    return this.view.getBigUint64(0, true);
  }
}

/** The table or page that bits 63 to 12 point to. */
export function pageAddress(pointer: bigint): number {
  return Number(pointer & ~0xfffn);
}
