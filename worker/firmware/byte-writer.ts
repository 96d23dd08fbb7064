import { sumOfBytes } from "../bus/bytes.ts";

/** Builds a little-endian structure, field by field. */
export class ByteWriter {
  private readonly written: number[] = [];

  get length(): number {
    return this.written.length;
  }

  integer(value: number, size: number): this {
    for (let index = 0; index < size; index++) {
      this.written.push(Math.floor(value / 256 ** index) % 256);
    }
    return this;
  }

  u8(value: number): this {
    return this.integer(value, 1);
  }

  u16(value: number): this {
    return this.integer(value, 2);
  }

  u32(value: number): this {
    return this.integer(value, 4);
  }

  u64(value: number): this {
    return this.integer(value, 8);
  }

  zeros(count: number): this {
    return this.bytes(new Uint8Array(count));
  }

  bytes(bytes: Iterable<number>): this {
    for (const byte of bytes) {
      this.written.push(byte);
    }
    return this;
  }

  /** UTF-8 with no terminator, or padded with zeros to `width`. */
  text(text: string, width?: number): this {
    const encoded = new TextEncoder().encode(text);
    return this.bytes(encoded).zeros((width ?? encoded.length) - encoded.length);
  }

  alignTo(alignment: number): this {
    return this.zeros((alignment - (this.length % alignment)) % alignment);
  }

  finish(): Uint8Array {
    return Uint8Array.from(this.written);
  }
}

/** A structure of one field. */
export function integerBytes(value: number, size: number): Uint8Array {
  return new ByteWriter().integer(value, size).finish();
}

/** The byte that, added to `bytes`, makes their sum zero. */
export function checksum(bytes: Uint8Array): number {
  return -sumOfBytes(bytes) & 0xff;
}
