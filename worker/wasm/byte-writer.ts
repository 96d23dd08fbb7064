const INITIAL_CAPACITY = 512;
const CONTINUES = 0x80;
const PAYLOAD = 0x7f;
const SIGN = 0x40;

/** A growing byte buffer that writes Wasm's LEB128 integers. */
export class ByteWriter {
  length = 0;
  private buffer = new Uint8Array(INITIAL_CAPACITY);

  byte(value: number): void {
    this.reserve(1);
    this.buffer[this.length++] = value;
  }

  bytes(values: ArrayLike<number>, start = 0, end = values.length): void {
    this.reserve(end - start);
    for (let index = start; index < end; index++) {
      this.buffer[this.length++] = values[index];
    }
  }

  unsigned(value: number): void {
    let rest = value >>> 0;
    while (rest > PAYLOAD) {
      this.byte((rest & PAYLOAD) | CONTINUES);
      rest >>>= 7;
    }
    this.byte(rest);
  }

  /** A `number` must fit 32 signed bits. */
  signed(value: number | bigint): void {
    let rest = value;
    while (typeof rest === "bigint" && BigInt.asIntN(32, rest) !== rest) {
      this.byte(Number(BigInt.asUintN(7, rest)) | CONTINUES);
      rest >>= 7n;
    }
    let small = Number(rest);
    while (small < -SIGN || small >= SIGN) {
      this.byte((small & PAYLOAD) | CONTINUES);
      small >>= 7;
    }
    this.byte(small & PAYLOAD);
  }

  /** Writes an ASCII name. */
  name(text: string): void {
    this.unsigned(text.length);
    for (let index = 0; index < text.length; index++) {
      this.byte(text.charCodeAt(index));
    }
  }

  /** Writes `content` after its length. */
  sized(content: Uint8Array): void {
    this.unsigned(content.length);
    this.reserve(content.length);
    this.buffer.set(content, this.length);
    this.length += content.length;
  }

  /** Writes the number of items, then each item. */
  vector<Item>(items: readonly Item[], write: (item: Item, index: number) => void): void {
    this.unsigned(items.length);
    items.forEach(write);
  }

  finish(): Uint8Array<ArrayBuffer> {
    return this.buffer.subarray(0, this.length);
  }

  private reserve(count: number): void {
    if (this.length + count > this.buffer.length) {
      const grown = new Uint8Array(2 * (this.length + count));
      grown.set(this.buffer);
      this.buffer = grown;
    }
  }
}
