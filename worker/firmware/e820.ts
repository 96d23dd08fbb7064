import { GIB } from "../bus/layout.ts";
import { ByteWriter } from "./byte-writer.ts";
import type { AddressRange, BoardDescription } from "./description.ts";

const TYPE_RAM = 1;

export function ramRanges({ lowRam, highRam }: BoardDescription): AddressRange[] {
  const ranges = [
    { start: 0, size: lowRam },
    { start: 4 * GIB, size: highRam },
  ];
  return ranges.filter((range) => range.size > 0);
}

/** The contents of `etc/e820`. Firmware carves the legacy hole out of low RAM itself. */
export function buildE820(board: BoardDescription): Uint8Array {
  const records = new ByteWriter();
  for (const { start, size } of ramRanges(board)) {
    records.u64(start).u64(size).u32(TYPE_RAM);
  }
  return records.finish();
}
