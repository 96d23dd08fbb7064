const SMALLEST_SIZE = 4096;
const SPARES_OF_EACH_SIZE = 8;

/** Reuses transfer buffers, since fresh ones cost zeroing, page faults and garbage collection. */
export class BufferPool {
  private readonly spares = new Map<number, ArrayBufferLike[]>();

  /** The contents are whatever was left there. */
  take(length: number): Uint8Array {
    const size = 2 ** Math.ceil(Math.log2(Math.max(length, SMALLEST_SIZE)));
    return new Uint8Array(this.spares.get(size)?.pop() ?? new ArrayBuffer(size), 0, length);
  }

  giveBack({ buffer }: Uint8Array): void {
    const spares = this.spares.get(buffer.byteLength) ?? [];
    if (spares.length < SPARES_OF_EACH_SIZE) spares.push(buffer);
    this.spares.set(buffer.byteLength, spares);
  }
}
