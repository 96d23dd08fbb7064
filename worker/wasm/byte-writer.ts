const INITIAL_CAPACITY = 64;
const CONTINUES = 0x80;
const PAYLOAD = 0x7f;
const SIGN = 0x40;
const PLACEHOLDER_SIZE = 5;

/** A growing byte buffer that writes Wasm's LEB128 integers. */
export class ByteWriter {
  length = 0;
  private buffer = new Uint8Array(INITIAL_CAPACITY);

  clear(): void {
    this.length = 0;
  }

  byte(value: number): void {
    this.reserve(1);
    this.buffer[this.length++] = value;
  }

  bytes(values: readonly number[]): void {
    this.reserve(values.length);
    for (let index = 0; index < values.length; index++) {
      this.buffer[this.length++] = values[index];
    }
  }

  /** Appends a few of another writer's bytes. */
  copy({ buffer: source }: ByteWriter, start: number, end: number): void {
    this.reserve(end - start);
    for (let index = start; index < end; index++) {
      this.buffer[this.length++] = source[index];
    }
  }

  /** Leaves room for an unsigned integer, and gives the offset that `patch` takes. */
  placeholder(): number {
    this.reserve(PLACEHOLDER_SIZE);
    this.length += PLACEHOLDER_SIZE;
    return this.length - PLACEHOLDER_SIZE;
  }

  patch(offset: number, value: number): void {
    for (let index = 0; index < PLACEHOLDER_SIZE; index++) {
      const continues = index < PLACEHOLDER_SIZE - 1 ? CONTINUES : 0;
      this.buffer[offset + index] = ((value >>> (7 * index)) & PAYLOAD) | continues;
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

  /** Puts the length of whatever `write` writes before it. */
  sized(write: () => void): void {
    const offset = this.placeholder();
    write();
    this.patch(offset, this.length - offset - PLACEHOLDER_SIZE);
  }

  append(content: Uint8Array): void {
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
      this.grow(2 * (this.length + count));
    }
  }

  private grow(capacity: number): void {
    const grown = new Uint8Array(capacity);
    grown.set(this.buffer);
    this.buffer = grown;
  }
}
