import fc from "fast-check";
import { expect, test } from "vitest";
import { randomBlits, registersFor, systemBytes } from "../../worker/devices/display/cirrus/testing/blits.ts";
import { differencesFromQemu, hasQemu } from "./testing/pictures.ts";

const set = (group: string, ...registers: number[][]) =>
  registers.map(([index, value]) => `set_register ${group}, ${index}, ${value}`).join("\n");

/** The Cirrus BIOS counts banks in steps of 16 KiB. */
const banks = (...numbers: number[]) =>
  numbers.map((bank) => `video 0x4f05, 0, 0, ${4 * bank}; noise 0xa000, 65536, ${bank}`).join("\n");

/**
 * Blits side by side on a 24-bit screen, where every bit shows. They avoid where QEMU departs from the chip: it
 * ignores a pattern's first row, pads doubleword rows to a byte, and clips 24-bit rows in two ways.
 */
function blits(count: number) {
  const source = fc.integer({ min: 0x600, max: 0x700 }).map((page) => 256 * page);
  return fc
    .sample(randomBlits(source, fc.constant(1920)), { seed: 1, numRuns: count })
    .map((blit, index) => ({
      ...blit,
      source: blit.source + (blit.backwards ? blit.pixelSize - 1 : 0),
      destination: 1920 * 10 * (1 + (index >> 3)) + 200 * (1 + (index & 7)) + (blit.backwards ? 3 : 0),
      clip: blit.pixelSize === 3 ? 0 : blit.clip % blit.columns,
      doublewordRows: false,
    }))
    .map((blit) => ({
      ...blit,
      fromSystem: blit.fromSystem && !blit.kind.endsWith("pattern") && systemBytes(blit) % 4 === 0,
    }))
    .flatMap((blit) => [
      set("GRAPHICS", ...registersFor(blit), [0x31, 2]),
      blit.fromSystem ? `noise 0xa000, ${systemBytes(blit)}` : "",
    ])
    .join("\n");
}

const SCENES = {
  "8 bits": `vbe_mode 0x101; ${banks(0, 3)}`,
  "15 bits": `vbe_mode 0x110; ${banks(0, 5)}`,
  "16 bits, interlaced": `vbe_mode 0x11a; ${banks(1, 39)}`,
  "24 bits": `vbe_mode 0x112; ${banks(0, 1, 2, 3, 4, 5, 6, 7)}`,
  blits: blits(120),
  "two banks": `${set("GRAPHICS", [0x09, 0x90], [0x0a, 0xb3], [0x0b, 1])}; noise 0xa000, 65536`,
  "write mode 5": `${set("SEQUENCER", [2, 0xff])}; ${set("GRAPHICS", [9, 1], [0x0b, 0x16], [5, 0x45])}
    noise 0xa000, 4000; ${set("GRAPHICS", [0x0b, 0x20], [5, 0x40])}`,
  "a small cursor": `${banks(63)}; ${set("SEQUENCER", [0x12, 2])}; video 0x1010, 15, 0x3f00, 0x0020
    ${set("SEQUENCER", [0x13, 5], [0x70, 10], [0xb1, 12], [0x12, 1])}`,
  "a large cursor at the edge": set("SEQUENCER", [0x30, 76], [0x11, 56], [0x12, 5]),
  "32 bits, panned": `${set("SEQUENCER", [7, 9])}; ${set("CRTC", [0x13, 0x40], [0x1b, 0x33])}`,
  text: "text_mode 3; video 0x0e41, 3; video 0x0e62, 1",
  "mode 13h": "video 0x13; noise 0xa000, 64000",
};

test.skipIf(!hasQemu)("the Cirrus adapter shows what QEMU's does", async () => {
  expect(await differencesFromQemu(["-vga", "cirrus"], SCENES)).toEqual([]);
});
