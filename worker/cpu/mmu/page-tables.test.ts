import { expect, test } from "vitest";
import { CR0, CR4, EFER } from "../architecture.ts";
import { PageTables } from "./page-tables.ts";

function tablesWith(efer: number, cr3: bigint, entries: Record<number, bigint>) {
  const memory = Buffer.alloc(0x8000);
  for (const [address, entry] of Object.entries(entries)) memory.writeBigUInt64LE(entry, Number(address));
  const read = (address: number, length: number) => memory.subarray(address, address + length);
  return PageTables.of({ cr0: CR0.PG, cr3, cr4: CR4.PAE, efer }, read)!;
}

test("long mode has pages of three sizes, and canonical addresses", () => {
  const tables = tablesWith(EFER.LMA, 0x1000n, {
    0x1ff8: 0x2003n,
    0x2000: 0x1_4000_1087n,
    0x2008: 0x3005n,
    0x3000: 0x20_0087n,
    0x3008: 0x4007n,
    0x4010: 0x8000_0000_0000_7007n,
  });
  expect(tables.translate(0xffff_ff80_0123_4567n)).toBe(0x1_4123_4567);
  expect(tables.translate(0xffff_ff80_4020_2abcn)).toBe(0x7abc);
  expect(tables.translate(0x0000_ff80_4020_2abcn)).toBeUndefined();
  expect(tables.translate(0xffff_ff80_4020_3000n)).toBeUndefined();
  expect(tables.list(10)).toMatchObject({
    complete: true,
    pages: [
      { linear: 0xffff_ff80_0000_0000n, size: 2 ** 30, user: false, writable: true },
      { linear: 0xffff_ff80_4000_0000n, size: 2 ** 21, physical: 0x20_0000, writable: false },
      { linear: 0xffff_ff80_4020_2000n, size: 2 ** 12 },
    ],
  });
});

test("PAE's first table is small and restricts nothing", () => {
  const tables = tablesWith(0, 0x1020n, { 0x1038: 0x2001n, 0x2000: 0x1_0020_0087n });
  expect(tables.translate(0xc000_0010n)).toBe(0x1_0020_0010);
  expect(tables.translate(0x1_c000_0010n)).toBeUndefined();
  expect(tables.list(10).pages).toMatchObject([{ user: true, writable: true }]);
});

test("a listing of tables that point at themselves ends", () => {
  const loop = Object.fromEntries(Array.from({ length: 512 }, (_, index) => [0x1000 + 8 * index, 0x1003n]));
  const { pages, complete } = tablesWith(EFER.LMA, 0x1000n, loop).list(5);
  expect([pages.length, complete]).toEqual([1024, false]);
});
