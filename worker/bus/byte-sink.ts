/** Where a device sends a stream of output. It always accepts; the host does any batching. */
export interface ByteSink {
  put(byte: number): void;
}

export const DISCARD: ByteSink = { put(): void {} };
