export const BLOCK_SIZE = 4096;

const QUERY_START = 0x10;
const EXTENDED_TABLE = 0x31;
const INTEL_COMMAND_SET = 0x0001;

function word(value: number): number[] {
  return [value & 0xff, value >> 8];
}

function letters(text: string): number[] {
  return [...new TextEncoder().encode(text)];
}

/** What an 8-bit chip of `size` bytes answers to a query (JEDEC JESD68). */
export function buildQueryTable(size: number): Uint8Array {
  const fields = [
    letters("QRY"),
    word(INTEL_COMMAND_SET),
    word(EXTENDED_TABLE),
    [0, 0, 0, 0], // no alternate command set
    [0x45, 0x55, 0, 0], // 4.5 to 5.5 V, and no programming voltage
    [7, 0, 10, 0], // typical times to program, write a buffer, erase a block and erase the chip
    [4, 0, 4, 0], // the worst cases, as multiples of those
    [Math.ceil(Math.log2(size))],
    word(0), // an 8-bit interface
    word(0), // no write buffer
    [1], // one region of like blocks
    word(size / BLOCK_SIZE - 1),
    word(BLOCK_SIZE / 256),
    letters("PRI10"), // Intel's table, version 1.0, with no optional feature
  ];
  const table = new Uint8Array(256);
  table.set(fields.flat(), QUERY_START);
  return table;
}
