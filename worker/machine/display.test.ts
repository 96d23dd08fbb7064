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
  ["rgb555", 0b11111_10000_00001],
  ["indexed8", 1],
] as const)("takes a screenshot of %s", (format, pixel) => {
  const { map, display } = setUp({ format, palette: Uint8Array.of(0, 0, 0, 0xf8, 0x80, 0x08) });
  map.write(2048, 4, pixel);
  expect([...display.screenshot().rgba.subarray(4 * 512, 4 * 514)]).toEqual([
    0xf8, 0x80, 0x08, 255, 0, 0, 0, 255,
  ]);
});

it("widens rgb565 to the whole range", () => {
  const { map, display } = setUp({ format: "rgb565" });
  map.write(0, 2, 0b11111_100000_00001);
  expect([...display.screenshot().rgba.subarray(0, 4)]).toEqual([0xff, 0x82, 0x08, 255]);
});

it("lays a cursor over the picture, and reports the rows that it leaves and enters", () => {
  const { map, frame, shown, display } = setUp();
  for (let x = 0; x < 5; x++) map.write(2048 + 4 * x, 4, 0x20_40_80);
  const pixels = Uint32Array.of(0xffff_ffff, 0, 0x00ff_ffff, 0xff01_0203, 0x8000_0010);
  const cursor = { x: -1, y: 1, width: 5, height: 1, pixels };
  shown.frame = { ...frame, cursor };
  expect(Buffer.from(display.screenshot().rgba).toString("hex", 2048, 2068)).toBe(
    ["204080ff", "dfbf7fff", "010203ff", "0f1f4fff", "204080ff"].join(""),
  );
  display.takeUpdate();
  expect(display.takeUpdate()).toBeUndefined();
  pixels[1] = 1;
  expect(display.takeUpdate()).toMatchObject({ top: 1, bottom: 2 });
  shown.frame = { ...frame, cursor: { ...cursor, y: 3 } };
  expect(display.takeUpdate()).toMatchObject({ top: 1, bottom: 4 });
  shown.frame = frame;
  expect(display.takeUpdate()).toMatchObject({ top: 3, bottom: 4 });
});
