const SMALLEST_CAPACITY = 4096;

/** A queue of bytes that takes memory only as it fills, and none anew once it has been full. */
export class ByteRing {
  length = 0;
  private bytes = new Uint8Array(0);
  private start = 0;

  append(source: Uint8Array): void {
    if (source.length === 0) return;
    if (this.length + source.length > this.bytes.length) this.grow(this.length + source.length);
    const end = (this.start + this.length) % this.bytes.length;
    const beforeWrap = this.bytes.length - end;
    this.bytes.set(source.subarray(0, beforeWrap), end);
    this.bytes.set(source.subarray(beforeWrap), 0);
    this.length += source.length;
  }

  /** Up to `count` bytes from `offset`, without a copy: fewer where the queue ends or the ring wraps. */
  peek(offset: number, count: number): Uint8Array {
    const first = (this.start + offset) % (this.bytes.length || 1);
    return this.bytes.subarray(first, first + Math.max(0, Math.min(count, this.length - offset)));
  }

  discard(count: number): void {
    this.length -= count;
    this.start = this.length === 0 ? 0 : (this.start + count) % this.bytes.length;
  }

  release(): void {
    this.discard(this.length);
    this.bytes = new Uint8Array(0);
  }

  private grow(needed: number): void {
    const larger = new Uint8Array(Math.max(SMALLEST_CAPACITY, 2 ** Math.ceil(Math.log2(needed))));
    const head = this.peek(0, this.length);
    larger.set(head);
    larger.set(this.peek(head.length, this.length), head.length);
    this.bytes = larger;
    this.start = 0;
  }
}
