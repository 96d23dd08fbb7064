import fc from "fast-check";
import { expect, test } from "vitest";
import { Blitter } from "./blitter.ts";
import { modelBlit, noise, randomBlits, registersFor, systemBytes } from "./testing/blits.ts";

const SIZE = 0x1000;

test("draws what a per-pixel model does, wrapping at both ends of video memory", () => {
  const address = fc.oneof(fc.nat(64), fc.integer({ min: SIZE - 64, max: SIZE }), fc.nat(0x3f_ffff));
  const pitch = fc.oneof(fc.nat(200), fc.nat(0x1fff));
  const before = noise(3 * SIZE, 1);
  const sent = noise(2000, 2);
  const property = fc.property(randomBlits(address, pitch), (blit) => {
    const [actual, expected] = [Buffer.from(before), Buffer.from(before)];
    const video = actual.subarray(SIZE, 2 * SIZE);
    const shown = Buffer.from(video);
    const blitter = new Blitter(video, (start, length) => video.copy(shown, start, start, start + length));
    const registers = new Uint8Array(0x40);
    for (const [index, value] of registersFor(blit)) registers[index] = value;
    blitter.start(registers);
    let taken = 0;
    while (blitter.waiting) blitter.receive(sent[taken++], 1);
    modelBlit(blit, expected.subarray(SIZE, 2 * SIZE), sent);
    return taken === systemBytes(blit) && actual.equals(expected) && shown.equals(video);
  });
  expect(() => fc.assert(property, { seed: 1, numRuns: 3000 })).not.toThrow();
});

test("refuses a blit larger than video memory", () => {
  const video = new Uint8Array(SIZE);
  const registers = new Uint8Array(0x40);
  registers.set([0xff, 0x1f, 0xff, 0x07], 0x20);
  registers[0x32] = 0x0e;
  new Blitter(video, () => {}).start(registers);
  expect(video.includes(0xff)).toBe(false);
});
