import fc from "fast-check";
import { expect, test } from "vitest";
import { BYTES_PER_PIXEL } from "../../bus/frame.ts";
import { createTestBus } from "../../bus/testing/test-bus.ts";
import { BochsDisplay } from "./bochs-display.ts";

const MMIO = 0xc100_0000;

function setUp() {
  const bus = createTestBus();
  const display = new BochsDisplay(bus.pci.slot(1), 2 ** 20);
  display.pci.writeConfig(0x18, MMIO, 4);
  display.pci.writeConfig(4, 3, 2);
  return { ...bus, display };
}

test("has an EDID and shows a mode, with no VGA", () => {
  const { display, map, ports } = setUp();
  expect([map.read(MMIO, 4), map.read(MMIO + 0x500, 2), ports.spans()]).toEqual([0xffff_ff00, 0xb0c5, []]);
  [320, 200, 16, 0x41].forEach((value, index) => map.write(MMIO + 0x502 + 2 * index, 2, value));
  expect(display.frame()).toMatchObject({ width: 320, height: 200, format: "rgb565" });
  display.reset();
  expect(display.frame()).toBeUndefined();
});

test("keeps its picture in video RAM, whatever is written", () => {
  const { display, map } = setUp();
  const videoRam = display.memories["video-ram"];
  const value = fc.oneof(fc.constantFrom(1, 16, 32), fc.nat(0xffff), fc.nat());
  const property = fc.property(fc.nat(24), fc.constantFrom(1, 2, 4), value, (offset, size, written) => {
    map.write(MMIO + 0x4fe + offset, size, written);
    const frame = display.frame();
    if (!frame) return;
    const end = frame.start + (frame.height - 1) * frame.stride + frame.width * BYTES_PER_PIXEL[frame.format];
    expect(end).toBeLessThanOrEqual(videoRam.start + videoRam.size);
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
});
