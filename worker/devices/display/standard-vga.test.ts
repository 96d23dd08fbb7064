import fc from "fast-check";
import { expect, test } from "vitest";
import { createTestBus } from "../../bus/testing/test-bus.ts";
import { DISPI } from "./dispi.ts";
import { StandardVga } from "./standard-vga.ts";

const [FRAMEBUFFER, MMIO] = [0xc000_0000, 0xc100_0000];

function setUp() {
  const bus = createTestBus();
  const vga = new StandardVga(bus.pci.slot(1), bus.clock);
  vga.pci.writeConfig(0x10, FRAMEBUFFER, 4);
  vga.pci.writeConfig(0x18, MMIO, 4);
  vga.pci.writeConfig(4, 3, 2);
  const set = (index: number, value: number) => bus.map.write(MMIO + 0x500 + 2 * index, 2, value);
  const get = (index: number) => bus.map.read(MMIO + 0x500 + 2 * index, 2);
  function setMode(width: number, height: number, depth: number, enable = 0x41) {
    set(DISPI.enable, 0);
    set(DISPI.width, width);
    set(DISPI.height, height);
    set(DISPI.depth, depth);
    set(DISPI.enable, enable);
  }
  bus.map.write(MMIO + 0x400, 1, 0x20);
  return { ...bus, vga, set, get, setMode };
}

test("identifies itself by MMIO and at both data ports", () => {
  const { vga, get, set, ports } = setUp();
  expect(vga.pci.readConfig(0, 4)).toBe(0x1111_1234);
  expect(get(DISPI.id)).toBe(0xb0c5);
  ports.write(0x1ce, 2, DISPI.memorySize);
  expect([ports.read(0x1cf, 2), ports.read(0x1d0, 2)]).toEqual([256, 256]);
  set(DISPI.enable, 2);
  expect(get(DISPI.depth)).toBe(32);
});

test("has a valid EDID that prefers 1280x800", () => {
  const { map } = setUp();
  const edid = Buffer.from(Array.from({ length: 128 }, (_, index) => map.read(MMIO + index, 1)));
  expect(edid.toString("hex", 0, 8)).toBe("00ffffffffffff00");
  expect(edid.reduce((sum, byte) => sum + byte) % 256).toBe(0);
  expect([edid[56] | ((edid[58] >> 4) << 8), edid[59] | ((edid[61] >> 4) << 8)]).toEqual([1280, 800]);
  expect(edid.toString("latin1", 95, 108)).toBe("Firmament\n   ");
});

test("shows the framebuffer, cleared unless the guest keeps it", () => {
  const { vga, map, memory, setMode } = setUp();
  expect(vga.frame()).toBeUndefined();
  map.write(FRAMEBUFFER, 4, 0x123456);
  setMode(1280, 800, 32, 0xc1);
  const { start } = vga.videoRam;
  expect(vga.frame()).toEqual({ width: 1280, height: 800, format: "xrgb32", stride: 5120, start });
  expect(memory.view.getUint32(start, true)).toBe(0x123456);
  setMode(640, 480, 15);
  expect(vga.frame()).toMatchObject({ format: "rgb555", stride: 1280 });
  expect(memory.view.getUint32(start, true)).toBe(0);
  vga.reset();
  expect(vga.frame()).toBeUndefined();
});

test("pans over a larger virtual screen", () => {
  const { vga, set, get, setMode } = setUp();
  setMode(640, 480, 32);
  set(DISPI.virtualWidth, 1024);
  set(DISPI.xOffset, 2);
  set(DISPI.yOffset, 10);
  expect(vga.frame()).toMatchObject({ stride: 4096, start: vga.videoRam.start + 40_968 });
  expect(get(DISPI.virtualHeight)).toBe(4096);
});

test("no register values take the picture outside video RAM", () => {
  const { vga, set } = setUp();
  const value = fc.oneof(fc.nat(0xffff), fc.constantFrom(0, 0x81, 4, 8, 15, 24, 32, 4096, 0xffff));
  set(DISPI.enable, 0x81);
  const property = fc.property(fc.nat(11), value, (index, written) => {
    set(index, written);
    const frame = vga.dispi.frame();
    if (!frame) return;
    expect(frame.start).toBeGreaterThanOrEqual(vga.videoRam.start);
    expect(frame.start + frame.height * frame.stride).toBeLessThanOrEqual(
      vga.videoRam.start + vga.videoRam.size,
    );
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

test("indexed modes take their colours from the DAC, in six bits or eight", () => {
  const { vga, ports, setMode } = setUp();
  ports.write(0x3c8, 1, 1);
  for (const level of [63, 32, 0]) ports.write(0x3c9, 1, level);
  ports.write(0x3c7, 1, 1);
  expect([0, 1, 2].map(() => ports.read(0x3c9, 1))).toEqual([63, 32, 0]);
  setMode(640, 480, 8);
  expect(vga.frame()?.palette?.slice(3, 6)).toEqual(Uint8Array.of(255, 130, 0));
  setMode(640, 480, 8, 0x61);
  expect(vga.frame()?.palette?.slice(3, 6)).toEqual(Uint8Array.of(63, 32, 0));
});

test("the CRT controller follows the colour bit and protects its timings", () => {
  const { ports } = setUp();
  expect(ports.read(0x3d5, 1)).toBe(0xff);
  ports.write(0x3c2, 1, 1);
  for (const word of [0x4f01, 0x8011, 0x0001]) ports.write(0x3d4, 2, word);
  expect([ports.read(0x3d5, 1), ports.read(0x3b5, 1)]).toEqual([0x4f, 0xff]);
});

test("the attribute controller blanks the screen", () => {
  const { vga, ports, setMode } = setUp();
  setMode(640, 480, 32);
  ports.read(0x3ba, 1);
  ports.write(0x3c0, 1, 0x10);
  ports.write(0x3c0, 1, 0x41);
  expect([ports.read(0x3c1, 1), vga.frame()]).toEqual([0x41, undefined]);
});
