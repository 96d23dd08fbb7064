import fc from "fast-check";
import { expect, it } from "vitest";
import { LARGEST_BLOCK, Packer, Unpacker } from "./lz4.ts";

const packer = new Packer();
const unpacker = new Unpacker();
const text = (characters: string) => new TextEncoder().encode(characters);

it("unpacks what it packs", () => {
  const repeated = fc.tuple(fc.uint8Array({ maxLength: 300, size: "max" }), fc.nat(40));
  const shortRuns = fc.tuple(fc.uint8Array({ maxLength: 18 }), fc.nat(400));
  const property = fc.property(fc.array(fc.oneof(repeated, shortRuns)), (pieces) => {
    const input = Buffer.concat(
      pieces.flatMap(([bytes, count]) => Array.from({ length: count }, () => bytes)),
    );
    expect(input.equals(unpacker.unpack(packer.pack(input))!)).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

it("packs the largest block of one byte to almost nothing", () => {
  const input = Buffer.alloc(LARGEST_BLOCK, 7);
  const packed = packer.pack(input);
  expect(packed.length).toBeLessThan(LARGEST_BLOCK / 250);
  expect(input.equals(unpacker.unpack(packed)!)).toBe(true);
});

it("reads a block written by hand from the specification", () => {
  const block = Uint8Array.of(0x3f, ...text("abc"), 3, 0, 2, 0x50, ...text("done."));
  expect(unpacker.unpack(block)?.slice()).toEqual(text(`${"abc".repeat(8)}done.`));
});

it.each([
  ["a match before the start", [0x10, 1, 2, 0, 0]],
  ["a match at distance zero", [0x10, 1, 0, 0, 0]],
  ["literals past the end", [0x50, 1]],
  ["too much output", [0x1f, 1, 1, 0, ...new Uint8Array(5000).fill(0xff), 0, 0]],
])("refuses %s", (_, block) => {
  expect(unpacker.unpack(Uint8Array.from(block))).toBeUndefined();
});

it("stays within its bounds on random input", () => {
  const property = fc.property(fc.uint8Array({ maxLength: 64 }), (block) => {
    expect(unpacker.unpack(block)?.length ?? 0).toBeLessThanOrEqual(255 * block.length);
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
