import type { DmaSpace } from "./dma.ts";

/** Pieces of guest memory, addressed as one run of bytes. */
export class ScatterList {
  length = 0;
  private readonly pieces: { readonly address: number; length: number }[] = [];

  constructor(private readonly dma: DmaSpace) {}

  append(address: number, length: number): void {
    const last = this.pieces.at(-1);
    if (last && last.address + last.length === address) last.length += length;
    else this.pieces.push({ address, length });
    this.length += length;
  }

  /** Returns whether all of `target` came from memory in the list. */
  read(offset: number, target: Uint8Array): boolean {
    return this.transfer("read", offset, target);
  }

  /** Returns whether all of `source` reached memory in the list. */
  write(offset: number, source: Uint8Array): boolean {
    return this.transfer("write", offset, source);
  }

  private transfer(direction: "read" | "write", offset: number, buffer: Uint8Array): boolean {
    let skip = offset;
    let done = 0;
    for (const { address, length } of this.pieces) {
      if (done === buffer.length) break;
      if (skip < length) {
        const part = buffer.subarray(done, done + length - skip);
        if (!this.dma[direction](address + skip, part)) return false;
        done += part.length;
      }
      skip = Math.max(0, skip - length);
    }
    return done === buffer.length;
  }
}
