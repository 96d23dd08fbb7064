import fc from "fast-check";
import { expect, test } from "vitest";
import { BYTES_PER_PIXEL } from "../../../bus/frame.ts";
import { MIB } from "../../../bus/layout.ts";
import { devicesOf } from "../../../bus/parts.ts";
import { createTestBus } from "../../../bus/testing/test-bus.ts";
import { copyDevices } from "../../testing/copy-devices.ts";
import { CirrusVga } from "./cirrus-vga.ts";

const [LINEAR, MMIO, WINDOW] = [0xc000_0000, 0xc400_0000, 0xa_0000];
const [SR, GR, CR] = [0x3c4, 0x3ce, 0x3d4];

/** In 640x480 with 256 colours. */
function setUp() {
  const bus = createTestBus(WINDOW);
  const cirrus = new CirrusVga(bus.pci.slot(1), bus.clock);
  cirrus.pci.writeConfig(0x10, LINEAR, 4);
  cirrus.pci.writeConfig(0x14, MMIO, 4);
  cirrus.pci.writeConfig(4, 3, 2);
  const out = (port: number, ...values: number[]) =>
    values.forEach((value) => bus.ports.write(port, 1, value));
  /** Each word is an index, then a value. */
  const set = (port: number, ...words: number[]) => {
    for (const word of words) bus.ports.write(port, 2, (word >> 8) | ((word & 0xff) << 8));
  };
  const get = (port: number, index: number) => {
    out(port, index);
    return bus.ports.read(port + 1, 1);
  };
  out(0x3c2, 1);
  out(0x3c0, 0x20);
  set(SR, 0x0701);
  set(GR, 0x0540, 0x0605);
  set(CR, 0x014f, 0x0702, 0x12df, 0x1350);
  const { videoRam } = cirrus.core;
  const isDirect = (address: number) => bus.map.spanAt(address).region?.directWrites;
  return { ...bus, cirrus, out, set, get, isDirect, videoRam, video: bus.memory.slice(videoRam) };
}

/** Expands 8x2 pixels from the CPU to address 0x100, in colours 7 and 1. */
const EXPANSION = [0x0001, 0x0107, 0x2007, 0x2201, 0x2408, 0x2901, 0x3084, 0x320d];

test("identifies itself as a 5446 with 4 MiB", () => {
  const { cirrus, set, get } = setUp();
  expect(cirrus.pci.readConfig(0, 4)).toBe(0x00b8_1013);
  expect([get(CR, 0x27), get(SR, 0x0f), get(SR, 0x06)]).toEqual([0xb8, 0x98, 0x0f]);
  set(SR, 0x0692);
  expect(get(SR, 0x06)).toBe(0x12);
});

test.each([
  [0x01, 0x00, "indexed8"],
  [0x07, 0xc0, "rgb555"],
  [0x03, 0xc1, "rgb565"],
  [0x05, 0xc5, "rgb24"],
  [0x09, 0xc5, "xrgb32"],
])("SR7 %i and hidden DAC %i give %s", (mode, dac, format) => {
  const { cirrus, ports, out, set } = setUp();
  const readMask = (length: number) => Array.from({ length }, () => ports.read(0x3c6, 1));
  set(SR, 0x0700 | mode);
  readMask(4);
  out(0x3c6, dac);
  expect(readMask(6)).toEqual([0xff, 0xff, 0xff, 0xff, dac, 0xff]);
  expect(cirrus.frame()).toMatchObject({ width: 640, height: 480, format });
});

test("the picture has an extended start, pitch and height, and ends with memory", () => {
  const { cirrus, set, videoRam } = setUp();
  set(CR, 0x1b15, 0x1a01);
  expect(cirrus.frame()).toMatchObject({ start: videoRam.start + 0xc_0000, stride: 2688, height: 960 });
  set(CR, 0x1b1d, 0x1d80, 0x0cff);
  expect(cirrus.frame()).toMatchObject({ start: videoRam.start + 0x3f_fc00, height: 1 });
});

test.each([
  [0x00, 0x3000, 0xb000],
  [0x20, 0xc000, 0x1_4000],
  [0x01, 0x3000, 0x5000],
  [0x21, 0xc000, 0x1_4000],
])("GRB %i puts the window's halves at %i and %i", (mode, low, high) => {
  const { map, set, video } = setUp();
  set(GR, 0x0903, 0x0a05, 0x0b00 | mode);
  map.write(WINDOW + 1, 1, 0x11);
  map.write(WINDOW + 0x8001, 1, 0x22);
  expect([video[low + 1], video[high + 1], map.read(WINDOW + 0x8001, 1)]).toEqual([0x11, 0x22, 0x22]);
});

test("write modes 4 and 5 draw eight pixels for a byte, under the map mask", () => {
  const { map, set, video } = setUp();
  set(SR, 0x02fe);
  set(GR, 0x0001, 0x0107, 0x1002, 0x1108, 0x0b06, 0x0544);
  map.write(WINDOW + 1, 1, 0b1010_0001);
  expect([...video.subarray(8, 16)]).toEqual([7, 0, 7, 0, 0, 0, 0, 0]);
  set(GR, 0x0b16, 0x0545);
  map.write(LINEAR + 1, 1, 0b0100_0001);
  expect([...video.subarray(16, 32)]).toEqual([1, 2, 7, 8, 1, 2, 1, 2, 1, 2, 1, 2, 1, 2, 0, 0]);
});

test.each([WINDOW, LINEAR, LINEAR + 16 * MIB])("a blit takes its source from writes to %i", (address) => {
  const { map, set, get, video, videoRam, isDirect } = setUp();
  map.takeDirtyPages(videoRam);
  set(GR, ...EXPANSION, 0x3102);
  expect(get(GR, 0x31) & 1).toBe(1);
  map.write(address, 4, 0xffff_0fc0);
  expect([...video.subarray(0x100, 0x110)].join("")).toBe("7711111111117777");
  expect([get(GR, 0x31), map.takeDirtyPages(videoRam)?.[0], map.read(LINEAR, 4)]).toEqual([0, 1, 0]);
  expect([isDirect(WINDOW), isDirect(LINEAR)]).toEqual([true, true]);
});

test("resetting the blitter, or the card, abandons a waiting blit", () => {
  const { cirrus, map, set, video } = setUp();
  set(GR, ...EXPANSION, 0x3102, 0x3104, 0x3100);
  map.write(LINEAR, 1, 0x55);
  set(GR, 0x3102);
  cirrus.reset();
  map.write(LINEAR + 1, 1, 0x66);
  expect([video[0], video[1], video[0x100]]).toEqual([0x55, 0x66, 0]);
});

test.each([
  [0x00, MMIO + 0x100],
  [0x04, 0xb_8000],
  [0x44, LINEAR + 4 * MIB - 0x100],
])("with SR17 %i, the registers at %i start a fill by its destination", (configuration, base) => {
  const { map, set, video } = setUp();
  set(SR, 0x1700 | configuration);
  map.write(base + 0x04, 4, 0x03_0201);
  map.write(base + 0x08, 4, 5);
  map.write(base + 0x18, 4, 0x040d_00e0);
  map.write(base + 0x40, 1, 0x80);
  map.write(base + 0x10, 4, 1);
  expect([...video.subarray(0, 8)]).toEqual([0, 1, 2, 3, 1, 2, 3, 0]);
  expect([map.read(base + 0x04, 4), map.read(base + 0x40, 1)]).toEqual([0x03_0201, 0x80]);
});

test.each([
  [0x01, 32, 128],
  [0x05, 64, 8],
])("SR12 %i shows a cursor of %i pixels in the hidden colours", (attributes, side, secondPlane) => {
  const { cirrus, out, set, video } = setUp();
  const start = 4 * MIB - 0x4000 + 0x400;
  video[start] = 0b0101_0000;
  video[start + secondPlane] = 0b0011_0000;
  set(SR, 0x1202);
  out(0x3c8, 0xff);
  out(0x3c9, 63, 0, 0, 0, 0, 63);
  set(SR, 0x1304, 0x7002, 0xb101, 0x1200 | attributes);
  const frame = cirrus.frame();
  expect(frame?.cursor).toMatchObject({ x: 19, y: 13, width: side, height: side });
  expect(frame?.cursor?.pixels.slice(0, 4)).toEqual(Uint32Array.of(0, 0xff_ffff, 0xff00_00ff, 0xffff_0000));
  expect(frame?.palette?.includes(0xff)).toBe(false);
});

test("a blit that is half sent carries on from its saved state", () => {
  const [before, after] = [setUp(), setUp()];
  before.set(GR, ...EXPANSION, 0x3102, 0x0109);
  before.map.write(WINDOW, 1, 0xff);
  copyDevices([before.cirrus], [after.cirrus]);
  after.map.write(WINDOW, 1, 0xf0);
  expect([...after.video.subarray(0x108, 0x110)].join("")).toBe("77771111");
});

test("after a blit from the CPU, a restored card is mapped as the saved one was, and a reset one as memory", () => {
  const [before, after] = [setUp(), setUp()];
  before.set(GR, ...EXPANSION, 0x3102);
  before.map.write(WINDOW, 2, 0xffff);
  copyDevices([before.cirrus], [after.cirrus]);
  expect([before.isDirect(LINEAR), after.isDirect(LINEAR)]).toEqual([false, false]);
  after.cirrus.reset();
  expect(after.isDirect(LINEAR)).toBe(true);
});

test("no accesses take a blit or the picture outside video memory", () => {
  const { cirrus, map, memory, ram, ports, set, videoRam } = setUp();
  const guard = memory.slice(memory.allocate(MIB));
  const byte = fc.oneof(fc.nat(0xff), fc.constantFrom(0, 1, 2, 0xff));
  const place = fc.constantFrom(
    WINDOW,
    0xa_fffc,
    0xb_8000,
    LINEAR,
    LINEAR + 4 * MIB - 0x100,
    MMIO,
    MMIO + 0x100,
  );
  const steps = fc.tuple(fc.constantFrom(SR, GR, GR, CR), fc.nat(0x3f), byte, place, fc.nat(0x41), fc.nat());
  for (const [port, index, value, base, offset, data] of fc.sample(steps, { seed: 1, numRuns: 3000 })) {
    set(port, (index << 8) | value);
    ports.read(0x3c0 + (offset % 0x20), 1);
    map.write(base + offset, 4, data);
    map.read(base + offset, 2);
    if (offset % 16 !== 0) continue;
    set(SR, 0x0701 | value);
    set(GR, 0x0601, 0x2300, 0x3102);
    const frame = cirrus.frame();
    if (!frame) continue;
    const end = frame.start + (frame.height - 1) * frame.stride + frame.width * BYTES_PER_PIXEL[frame.format];
    expect(frame.start).toBeGreaterThanOrEqual(videoRam.start);
    expect(end).toBeLessThanOrEqual(videoRam.start + videoRam.size);
  }
  expect([ram.some(Boolean), guard.some(Boolean)]).toEqual([false, false]);
  for (const device of devicesOf([cirrus]).values()) device.declaration.schema.parse(device.savedState());
});
