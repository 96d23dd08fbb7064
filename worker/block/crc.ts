const SLICES = 4;

/** A reflected 32-bit CRC, four bytes at a step. */
export class Crc32 {
  private readonly table = new Int32Array(SLICES * 256);

  constructor(polynomial: number) {
    for (let index = 0; index < this.table.length; index++) {
      let value = index < 256 ? index : this.table[index - 256];
      for (let bit = 0; bit < 8; bit++) {
        value = value & 1 ? (value >>> 1) ^ polynomial : value >>> 1;
      }
      this.table[index] = value;
    }
  }

  /** `previous` is the CRC of the bytes that came before. */
  of(bytes: Uint8Array, previous = 0): number {
    const { table } = this;
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    let crc = ~previous;
    let index = 0;
    for (; index + SLICES <= bytes.length; index += SLICES) {
      crc ^= view.getInt32(index, true);
      crc =
        table[768 + (crc & 0xff)] ^
        table[512 + ((crc >>> 8) & 0xff)] ^
        table[256 + ((crc >>> 16) & 0xff)] ^
        table[crc >>> 24];
    }
    for (; index < bytes.length; index++) {
      crc = table[(crc ^ bytes[index]) & 0xff] ^ (crc >>> 8);
    }
    return ~crc >>> 0;
  }
}

export const CRC32 = new Crc32(0xedb8_8320);
export const CRC32C = new Crc32(0x82f6_3b78);
