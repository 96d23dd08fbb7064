import { expect, it } from "vitest";
import { createTestBus } from "../bus/testing/test-bus.ts";
import { Display, type Frame } from "./display.ts";

function setUp(overrides: Partial<Frame> = {}) {
  const { map, memory } = createTestBus();
  const frame: Frame = {
    width: 512,
    height: 8,
    format: "xrgb32",
    start: memory.ram.start,
    stride: 2048,
    ...overrides,
  };
  const shown: { frame?: Frame } = { frame };
  return { map, frame, shown, display: new Display(map, () => shown.frame) };
}

it("reports a new frame whole, then only the rows of written pages", () => {
  const { map, frame, shown, display } = setUp();
  expect(display.takeUpdate()).toEqual({ frame, top: 0, bottom: 8 });
  expect(display.takeUpdate()).toBeUndefined();
  map.write(5 * 2048, 4, 1);
  expect(display.takeUpdate()).toEqual({ frame, top: 4, bottom: 6 });
  shown.frame = undefined;
  expect(display.takeUpdate()).toEqual({ frame: undefined, top: 0, bottom: 0 });
  expect(display.takeUpdate()).toBeUndefined();
});

it("reports a change of palette", () => {
  const palette = new Uint8Array(768);
  const { display } = setUp({ format: "indexed8", palette });
  display.takeUpdate();
  palette[3] = 9;
  expect(display.takeUpdate()?.bottom).toBe(8);
});

it.each([
  ["xrgb32", 0x00_f8_80_08],
  ["rgb24", 0xf8_80_08],
  ["rgb565", 0b11111_100000_00001],
  ["rgb555", 0b11111_10000_00001],
  ["indexed8", 1],
] as const)("takes a screenshot of %s", (format, pixel) => {
  const { map, display } = setUp({ format, palette: Uint8Array.of(0, 0, 0, 0xf8, 0x80, 0x08) });
  map.write(2048, 4, pixel);
  expect([...display.screenshot().rgba.subarray(4 * 512, 4 * 514)]).toEqual([
    0xf8, 0x80, 0x08, 255, 0, 0, 0, 255,
  ]);
});
