import { KIB } from "../../../bus/layout.ts";
import { createTestBus } from "../../../bus/testing/test-bus.ts";
import { BochsVga } from "../bochs-vga.ts";

/** What matters of the BIOS's modes 3, 12h and 13h. */
const MODES = {
  text: {
    misc: 0x67,
    sequencer: [3, 0, 3, 0, 2],
    graphics: [0, 0, 0, 0, 0, 0x10, 0x0e, 0x0f, 0xff],
    crtc: "5f4f00000000bf1f004f2d0e0000000000008f281f0000a3ff",
    attribute: [0x0c, 0, 0x0f, 8, 0],
  },
  planar: {
    misc: 0xe3,
    sequencer: [3, 1, 0x0f, 0, 6],
    graphics: [0, 0, 0, 0, 0, 0, 0x05, 0x0f, 0xff],
    crtc: "5f4f000000000b3e00400000000000000000df28000000e3ff",
    attribute: [0x01, 0, 0x0f, 0, 0],
  },
  chained: {
    misc: 0x63,
    sequencer: [3, 1, 0x0f, 0, 0x0e],
    graphics: [0, 0, 0, 0, 0, 0x40, 0x05, 0x0f, 0xff],
    crtc: "5f4f00000000bf1f004100000000000000008f28400000a3ff",
    attribute: [0x41, 0, 0x0f, 0, 0],
  },
};

export function createTestVga(mode: keyof typeof MODES, videoRamSize = 1024 * KIB) {
  const bus = createTestBus(640 * KIB);
  const { ports, memory } = bus;
  const videoRam = memory.allocate(videoRamSize);
  const vga = new BochsVga(bus.pci.slot(1), videoRam, bus.clock);
  const indexed = (port: number) => (index: number, value: number) =>
    ports.write(port, 2, (value << 8) | index);
  const set = {
    sequencer: indexed(0x3c4),
    graphics: indexed(0x3ce),
    crtc: indexed(0x3d4),
    attribute(index: number, value: number) {
      ports.read(0x3da, 1);
      for (const byte of [index | 0x20, value]) ports.write(0x3c0, 1, byte);
    },
    dispi(index: number, value: number) {
      ports.write(0x1ce, 2, index);
      ports.write(0x1cf, 2, value);
    },
  };
  const { misc, sequencer, graphics, crtc, attribute } = MODES[mode];
  ports.write(0x3c2, 1, misc);
  sequencer.forEach((value, index) => set.sequencer(index, value));
  graphics.forEach((value, index) => set.graphics(index, value));
  Buffer.from(crtc, "hex").forEach((value, index) => set.crtc(index, value));
  attribute.forEach((value, index) => set.attribute(0x10 + index, value));

  /** Pixel values as hexadecimal digits. */
  function pixels(x: number, y: number, count: number) {
    const { start, stride } = vga.frame()!;
    const row = memory.slice({ start: start + y * stride + x, size: count });
    return Array.from(row, (value) => value.toString(16)).join("");
  }

  return { ...bus, vga, videoRam, video: memory.slice(videoRam), set, pixels };
}
