import fc from "fast-check";
import { expect, test } from "vitest";
import { BYTES_PER_PIXEL } from "../../bus/frame.ts";
import { createFwCfg } from "../testing/fw-cfg-client.ts";
import { Ramfb, RAMFB_FILE } from "./ramfb.ts";

const MODE = { address: 0x10_0000n, format: "XR24", width: 640, height: 480, stride: 0 };

function setUp() {
  const bus = createFwCfg();
  const ramfb = new Ramfb(bus.fwCfg, bus.dma);
  const { key } = bus.directory().find(({ name }) => name === RAMFB_FILE)!;

  /** Writes the file by DMA, with the descriptor at 0 and the contents after it. */
  function describe(changes: Partial<typeof MODE>) {
    const { address, format, width, height, stride } = { ...MODE, ...changes };
    const block = Buffer.alloc(44);
    [(key << 16) | 0x18, 28, 0, 16].forEach((word, index) => block.writeUInt32BE(word, 4 * index));
    block.writeBigUInt64BE(address, 16);
    block.set(Buffer.from(format).toReversed(), 24);
    [width, height, stride].forEach((word, index) => block.writeUInt32BE(word, 32 + 4 * index));
    bus.dma.write(0, block);
    bus.ports.write(0x518, 4, 0);
  }
  return { ...bus, ramfb, describe };
}

test("shows guest RAM once it is described, and through a reset", () => {
  const { ramfb, describe, memory, fwCfg } = setUp();
  expect(ramfb.frame()).toBeUndefined();
  describe({});
  const start = memory.ram.start + 0x10_0000;
  expect(ramfb.frame()).toEqual({ width: 640, height: 480, format: "xrgb32", start, stride: 2560 });
  describe({ format: "RG24", stride: 2048 });
  fwCfg.reset();
  ramfb.reset();
  expect(ramfb.frame()).toMatchObject({ format: "rgb24", stride: 2048 });
});

test.each([{ format: "NV12" }, { width: 0 }, { address: 0xff_f000n }, { stride: 2 ** 31 }])(
  "keeps its picture when given %o",
  (mistake) => {
    const { ramfb, describe } = setUp();
    describe({ height: 200 });
    describe(mistake);
    expect(ramfb.frame()?.height).toBe(200);
  },
);

test("never shows anything but guest RAM", () => {
  const { ramfb, describe, memory } = setUp();
  const size = fc.oneof(fc.nat(3000), fc.nat(40_000), fc.constant(2 ** 32 - 1));
  const address = fc.oneof(fc.bigInt(0n, 2n ** 24n), fc.bigInt(0n, 2n ** 64n - 1n));
  const format = fc.constantFrom("XR24", "RG24", "RG16");
  describe({});
  const property = fc.property(
    fc.record({ address, format, width: size, height: size, stride: size }),
    (mode) => {
      describe(mode);
      const frame = ramfb.frame()!;
      const end =
        frame.start + (frame.height - 1) * frame.stride + frame.width * BYTES_PER_PIXEL[frame.format];
      expect(frame.start).toBeGreaterThanOrEqual(memory.ram.start);
      expect(end).toBeLessThanOrEqual(memory.ram.start + memory.ram.size);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
