import { expect, test } from "vitest";
import { formatMips, formatSize } from "./format.ts";

test.each([
  [0, "0 bytes"],
  [1023, "1023 bytes"],
  [540_672, "528 KiB"],
  [3_653_632, "3.5 MiB"],
  [2 ** 30, "1 GiB"],
  [2 ** 51, "2048 TiB"],
])("%d bytes read as %s", (bytes, text) => {
  expect(formatSize(bytes)).toBe(text);
});

test("a low speed keeps a decimal", () => {
  expect([formatMips(0.26), formatMips(412.7)]).toEqual(["0.3 MIPS", "413 MIPS"]);
});
