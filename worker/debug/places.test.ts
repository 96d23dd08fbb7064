import { expect, test } from "vitest";
import type { LoadedImage } from "../inspect/boot-timeline.ts";
import { findInImages, nameAddress, parsePlace } from "./places.ts";

const image = (name: string, address: number, failure?: string): LoadedImage => ({
  name,
  address,
  failure,
  entryPoint: address + 0x240,
  size: 0x1000,
  phase: "DXE",
  time: 0,
});
const IMAGES = [image("Pcd", 0x1000), image("Pcd", 0x5000), image("Tpm", 0x8000, "Unsupported")];

test.each([
  [" 7c00 ", { offset: 0x7c00n }],
  ["0xFFFFF800`00001000", { offset: 0xfffff80000001000n }],
  ["f000:fff0", { offset: 0xffff0n }],
  ["PciBusDxe.efi + 0x1a0", { name: "PciBusDxe", offset: 0x1a0n }],
  ["$rsp", { name: "rsp" }],
])("%j is a place", (text, place) => {
  expect(parsePlace(text)).toEqual(place);
});

test.each(["", "0x", "Pcd+", "Pcd+zz", "1 2", "10000000000000000"])("%j is refused", (text) => {
  expect(() => parsePlace(text)).toThrow(/address/);
});

test("a driver is found where it was last loaded", () => {
  const found = ["pcd", "Pcd+0", "Other"].map((text) => findInImages(parsePlace(text), IMAGES));
  expect(found).toEqual([0x5240n, 0x5000n, undefined]);
});

test("only addresses inside a loaded driver have names", () => {
  const names = [0x5fffn, 0x6000n, 0x8000n].map((address) => nameAddress(address, IMAGES));
  expect(names).toEqual(["Pcd+0xFFF", undefined, undefined]);
});
