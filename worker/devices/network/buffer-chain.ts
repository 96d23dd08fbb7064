/** A frame's way into and out of the buffers that a chain of descriptors names. */

import type { DmaSpace } from "../../bus/dma.ts";

export interface ChainedBuffer {
  readonly address: number;
  readonly length: number;
}

export function gather(dma: DmaSpace, chain: readonly ChainedBuffer[]): Uint8Array {
  const frame = new Uint8Array(chain.reduce((sum, { length }) => sum + length, 0));
  let offset = 0;
  for (const { address, length } of chain) {
    dma.read(address, frame.subarray(offset, offset + length));
    offset += length;
  }
  return frame;
}

/** What the buffers can't hold is left out. */
export function scatter(dma: DmaSpace, chain: readonly ChainedBuffer[], frame: Uint8Array): void {
  let offset = 0;
  for (const { address, length } of chain) {
    dma.write(address, frame.subarray(offset, offset + length));
    offset += length;
  }
}
