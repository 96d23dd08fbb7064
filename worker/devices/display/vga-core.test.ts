import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { MICROSECOND, MILLISECOND, SECOND } from "../../bus/clock.ts";
import { devicesOf } from "../../bus/parts.ts";
import { copyDevices } from "../testing/copy-devices.ts";
import { DISPI } from "./dispi.ts";
import { createTestVga } from "./testing/test-vga.ts";
import { ATTRIBUTE, CRTC, GRAPHICS, SEQUENCER } from "./vga-bits.ts";

const [WINDOW, TEXT] = [0xa_0000, 0xb_8000];
const BLINK_PHASE = 267 * MILLISECOND;

/** Text mode, with a character whose every line is `dots`. */
function withGlyph(character: number, dots: number) {
  const adapter = createTestVga("text");
  const { set, map } = adapter;
  const address = (mapMask: number, memoryMode: number, mode: number, miscellaneous: number) => {
    set.sequencer(SEQUENCER.mapMask, mapMask);
    set.sequencer(SEQUENCER.memoryMode, memoryMode);
    set.graphics(GRAPHICS.mode, mode);
    set.graphics(GRAPHICS.miscellaneous, miscellaneous);
  };
  map.write(TEXT, 2, 0x1e00 | character);
  address(4, 6, 0, 4);
  for (let line = 0; line < 16; line++) map.write(WINDOW + 32 * character + line, 1, dots);
  address(3, 2, 0x10, 0x0e);
  return adapter;
}

describe("the window", () => {
  test("is plain memory in text mode and mode 13h, until the registers change bytes on their way", () => {
    for (const [mode, address] of [
      ["text", TEXT],
      ["chained", WINDOW],
    ] as const) {
      const { map, set } = createTestVga(mode);
      expect(map.spanAt(address).region?.directWrites).toBe(true);
      map.write(address + 8, 4, 0x1122_3344);
      set.graphics(GRAPHICS.dataRotate, 4);
      expect(map.spanAt(address).region?.directWrites).toBe(false);
      map.write(address + 9, 1, 0xab);
      set.graphics(GRAPHICS.dataRotate, 0);
      expect(map.read(address + 8, 4)).toBe(0x1122_ba44);
      expect(map.read(0xb_0000, 1)).toBe(0xff);
    }
  });

  test("reads one plane, or compares all with a colour", () => {
    const { map, set, video } = createTestVga("planar");
    video.set([0b1100, 0b1010, 0, 0b0001], 4);
    set.graphics(GRAPHICS.readMap, 1);
    expect(map.read(WINDOW + 1, 1)).toBe(0b1010);
    set.graphics(GRAPHICS.mode, 8);
    set.graphics(GRAPHICS.colourCompare, 2);
    expect(map.read(WINDOW + 1, 1)).toBe(0b0010);
    set.graphics(GRAPHICS.colourDontCare, 2);
    expect(map.read(WINDOW + 1, 1)).toBe(0b1010);
  });

  test("banks the planes of a large 16-colour mode", () => {
    const { map, set, vga, pixels } = createTestVga("planar");
    set.dispi(DISPI.width, 1024);
    set.dispi(DISPI.height, 768);
    set.dispi(DISPI.depth, 4);
    set.dispi(DISPI.enable, 1);
    set.dispi(DISPI.bank, 1);
    set.sequencer(SEQUENCER.mapMask, 5);
    map.write(WINDOW, 1, 0xa0);
    expect(vga.frame()).toMatchObject({ width: 1024, height: 768 });
    expect(pixels(0, 512, 4)).toBe("5050");
  });

  test("keeps text that has not reached the planes through a snapshot", () => {
    const [saved, restored] = [withGlyph(1, 0xf0), createTestVga("planar")];
    saved.map.write(TEXT + 2, 2, 0x2401);
    restored.video.set(saved.video);
    const devices = devicesOf([restored.vga]);
    for (const [name, device] of devicesOf([saved.vga])) {
      Object.assign(devices.get(name)!.state, structuredClone(device.savedState()));
    }
    for (const device of devices.values()) device.restored();
    expect(restored.pixels(0, 0, 18)).toBe("eeee11111444422222");
  });
});

describe("text", () => {
  test("repeats the eighth dot of line graphics alone", () => {
    expect(withGlyph(0xc4, 0x81).pixels(0, 0, 9)).toBe("e111111ee");
    expect(withGlyph(0xb1, 0x81).pixels(0, 0, 9)).toBe("e111111e1");
  });

  test("blinks the cursor, and characters at half its rate", () => {
    const { map, set, clock, vga, pixels } = withGlyph(1, 0xf0);
    expect(vga.frame()?.blinks).toBe(false);
    map.write(TEXT + 2, 2, 0x9401);
    set.crtc(CRTC.cursorStart, 13);
    expect([pixels(4, 12, 1), pixels(4, 15, 1), vga.frame()?.blinks]).toEqual(["1", "1", true]);
    const phases = Array.from({ length: 4 }, () => {
      const seen = pixels(8, 13, 2);
      clock.advance(BLINK_PHASE);
      return seen;
    });
    expect(phases).toEqual(["e4", "14", "e1", "11"]);
  });

  test("underlines, and scrolls by dots and lines", () => {
    const { map, set, pixels } = withGlyph(1, 0xf0);
    map.write(TEXT + 2, 2, 0x0100);
    set.crtc(CRTC.underline, 15);
    set.attribute(ATTRIBUTE.panning, 1);
    set.crtc(CRTC.presetRowScan, 15);
    map.write(TEXT, 2, 0x2e01);
    expect([pixels(0, 0, 17), pixels(0, 1, 3)]).toEqual(["ee222221111111110", "000"]);
  });

  test("stores only the lines that have changed", () => {
    const { map, vga } = withGlyph(1, 0xf0);
    const { start, stride, height } = vga.frame()!;
    const writtenPages = () => {
      vga.frame();
      return map.takeDirtyPages({ start, size: stride * height })?.filter(Boolean).length;
    };
    writtenPages();
    map.write(TEXT, 2, 0x1e01);
    expect(writtenPages()).toBeUndefined();
    map.write(TEXT, 2, 0x1f01);
    expect(writtenPages()).toBe(3);
  });
});

test("panning may stop at the split, and addresses wrap at 64 KiB", () => {
  const { map, set, pixels } = createTestVga("planar");
  map.write(WINDOW, 1, 0xc1);
  set.crtc(CRTC.startHigh, 0xff);
  set.crtc(CRTC.startLow, 0xff);
  set.crtc(CRTC.maximumScanLine, 0);
  set.attribute(ATTRIBUTE.panning, 1);
  expect([pixels(6, 0, 4), pixels(0, 512 - 33, 1)]).toEqual(["0ff0", "0"]);
  set.crtc(CRTC.lineCompare, 0);
  expect(pixels(0, 257, 8)).toBe("f00000f0");
  set.attribute(ATTRIBUTE.mode, 0x21);
  expect(pixels(0, 257, 8)).toBe("ff00000f");
});

test("a screen that is switched off is black, and keeps its size", () => {
  const { ports, set, vga } = createTestVga("chained");
  ports.write(0x3c9, 1, 63);
  expect(vga.frame()?.palette?.[0]).toBe(255);
  set.sequencer(SEQUENCER.clocking, 0x21);
  expect(vga.frame()).toMatchObject({ width: 640, height: 400, palette: new Uint8Array(768) });
});

test.each([
  ["text", 70],
  ["planar", 60],
] as const)("even a slow loop sees each retrace of %s mode", (mode, hertz) => {
  const { ports, clock } = createTestVga(mode);
  let [count, previous] = [0, 8];
  clock.advance(5 * MILLISECOND);
  for (const end = clock.now() + SECOND; clock.now() < end; clock.advance(500 * MICROSECOND)) {
    const retrace = ports.read(0x3da, 1) & 8;
    if (retrace > previous) count++;
    previous = retrace;
  }
  expect(count).toBe(hertz);
});

test("a retrace that falls between two polls is seen across a snapshot", () => {
  const [before, after] = [createTestVga("planar"), createTestVga("planar")];
  before.clock.advance(16 * MILLISECOND);
  expect(before.ports.read(0x3da, 1) & 8).toBe(0);
  copyDevices([before.vga], [after.vga]);
  after.clock.advance(18 * MILLISECOND);
  expect(after.ports.read(0x3da, 1) & 8).toBe(8);
});

test("no accesses throw, or reach beyond the adapter's own memory", () => {
  const { ports, map, memory, ram, vga, set, videoRam } = createTestVga("text", 256 * 1024);
  const beyond = memory.allocate(1024 * 1024);
  const index = fc.nat(0x18);
  const step = fc.record({
    file: fc.constantFrom("sequencer", "graphics", "crtc", "attribute", "dispi"),
    index,
    value: fc.nat(0xff),
    address: fc.nat(0x1_fffc),
  });
  for (const steps of fc.sample(fc.array(step, { minLength: 40, maxLength: 40 }), {
    seed: 1,
    numRuns: 100,
  })) {
    for (const { file, index: register, value, address } of steps) {
      set[file](register, value);
      map.write(WINDOW + address, 4, ~map.read(WINDOW + address, 4) | 1);
      ports.read(0x3b0 + (address % 0x30), 1);
    }
    const { start = videoRam.start, height = 0, stride = 0 } = vga.frame() ?? {};
    expect(start).toBeGreaterThanOrEqual(videoRam.start);
    expect(start + height * stride).toBeLessThanOrEqual(beyond.start);
  }
  expect([ram.some(Boolean), memory.slice(beyond).some(Boolean)]).toEqual([false, false]);
});
