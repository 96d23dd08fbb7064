import fc from "fast-check";
import { expect, test } from "vitest";
import { GIB, KIB, MIB } from "../../bus/layout.ts";
import { OptionList, parseSize } from "./option-list.ts";

test("any value survives having its commas doubled", () => {
  const roundTrip = fc.property(fc.string({ unit: fc.constantFrom("a", ",", "=", " ", "\n") }), (value) => {
    const options = new OptionList(`file=${value.replaceAll(",", ",,")},next=1`);
    expect([options.string("file"), options.string("next")]).toEqual([value, "1"]);
  });
  fc.assert(roundTrip, { seed: 1 });
});

test("the first part takes the implied key, a lone key is on, and the last of two wins", () => {
  const options = new OptionList("q35,hpet,usb=on,usb=off,", "type");
  expect([options.string("type"), options.boolean("hpet"), options.boolean("usb")]).toEqual([
    "q35",
    true,
    false,
  ]);
  expect(() => options.finish()).not.toThrow();
});

test.each([
  ["512", 512 * MIB],
  ["1.5G", 1.5 * GIB],
  ["2g", 2 * GIB],
  ["64MiB", 64 * MIB],
  ["4KB", 4 * KIB],
  ["100b", 100],
])("%s is a size", (text, bytes) => {
  expect(parseSize(text, MIB)).toBe(bytes);
});

test.each(["", "-1", "1X", "G", "1e3", "1 G"])("'%s' is not a size", (text) => {
  expect(() => parseSize(text, MIB)).toThrow("is not a size");
});
