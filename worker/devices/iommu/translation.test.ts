import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { GIB, MIB } from "../../bus/layout.ts";
import * as sata from "../storage/testing/driver.ts";
import * as virtio from "../virtio/testing/driver.ts";
import {
  CONTEXTS,
  createUnit,
  DEVICE,
  GLOBAL,
  LARGE,
  PAGE_TABLES,
  READ,
  ROOT,
  WRITE,
} from "./testing/driver.ts";

const BOTH = READ + WRITE;
const PASS_THROUGH = 8;
const NO_FAULTS = 2;

test.each([
  [{}, 0x00d2_008c_2226_0206n, 0xf0_0f4an],
  [{ cachingMode: true, addressWidth: 48 }, 0x00d2_008c_222f_0686n, 0xf0_0f4an],
  [{ interruptRemapping: false, passThrough: false }, 0x00d2_008c_2226_0206n, 0x0f02n],
] as const)("the capabilities for %o are QEMU's", (config, ...expected) => {
  const { getWide } = createUnit(config);
  expect([getWide("CAP"), getWide("ECAP")]).toEqual(expected);
});

describe("translation", () => {
  test("scatters a transfer over its pages", () => {
    const { attach, dma, ram } = createUnit();
    const map = attach(DEVICE);
    map(0x7f_ffff_e000, 0x5000 + BOTH);
    map(0x7f_ffff_f000, 0x2000 + BOTH);
    dma.writeValue(0x7f_ffff_effe, 4, 0x0403_0201);
    expect([ram[0x5ffe], ram[0x5fff], ram[0x2000], ram[0x2001]]).toEqual([1, 2, 3, 4]);
    expect(dma.readValue(0x7f_ffff_efff, 2)).toBe(0x0302);
  });

  test("has pages of 2 MiB and 1 GiB, and a fourth level", () => {
    const { attach, dma, ram } = createUnit({ addressWidth: 48 });
    const map = attach(DEVICE, { levels: 4 });
    map(2 ** 47, 2 * MIB + LARGE + BOTH, 2);
    map(5 * GIB, LARGE + BOTH, 3);
    dma.writeValue(2 ** 47 + 0x1_2345, 1, 7);
    dma.writeValue(5 * GIB + 0x54_3210, 1, 9);
    expect([ram[0x21_2345], ram[0x54_3210]]).toEqual([7, 9]);
  });

  test("is skipped by pass-through, while it is off, and after a reset", () => {
    const { attach, dma, iommu, ram, set, get, command } = createUnit();
    ram[0x1234] = 5;
    attach(DEVICE + 1, { flags: PASS_THROUGH });
    expect([iommu.dmaOf(DEVICE + 1).readValue(0x1234, 1), dma.readValue(0x1234, 1)]).toEqual([5, 0]);
    set("GCMD", 0);
    expect(dma.readValue(0x1234, 1)).toBe(5);
    command(GLOBAL.TE);
    iommu.reset();
    expect([dma.readValue(0x1234, 1), get("GSTS"), get("FSTS"), get("FECTL")]).toEqual([5, 0, 0, 2 ** 31]);
  });
});

describe("a fault", () => {
  type Unit = ReturnType<typeof createUnit>;
  const context = (low: number, high: number) => (unit: Unit) => unit.poke(CONTEXTS + 16 * DEVICE, low, high);
  const page = (entry: number, level?: number) => (unit: Unit) => unit.attach(DEVICE)(0x3000, entry, level);

  test.each<[string, number, (unit: Unit) => unknown]>([
    ["no root entry", 1, ({ poke }) => poke(ROOT, CONTEXTS)],
    ["no context entry", 2, () => {}],
    ["four levels with 39 bits", 3, context(PAGE_TABLES + 1, 2)],
    ["a device TLB", 3, context(PAGE_TABLES + 5, 1)],
    ["pass-through that isn't offered", 3, context(PASS_THROUGH + 1, 1)],
    ["a top table outside memory", 3, context(GIB + 1, 1)],
    ["no page", 5, page(0)],
    ["a read-only page", 5, page(0x3000 + READ)],
    [
      "a read-only directory",
      5,
      (unit) => [page(0x3000 + BOTH)(unit), unit.poke(PAGE_TABLES, PAGE_TABLES + 0x1000 + READ)],
    ],
    ["a page table outside memory", 7, page(GIB + BOTH, 2)],
    ["a root table outside memory", 8, (unit) => [unit.setWide("RTADDR", GIB), unit.command(GLOBAL.SRTP)]],
    ["a context table outside memory", 9, ({ poke }) => poke(ROOT, GIB + 1)],
    ["a reserved bit in the root entry", 10, ({ poke }) => poke(ROOT, CONTEXTS + 1, 1)],
    ["a reserved bit in the context entry", 11, context(PAGE_TABLES + 0x11, 1)],
    ["a page beyond the address width", 12, page(2 ** 39 + BOTH)],
    ["a misaligned large page", 12, page(0x1000 + LARGE + BOTH, 2)],
  ])("for %s has reason %i, and leaves memory alone", (_name, reason, prepare) => {
    const unit = createUnit({ passThrough: false });
    prepare(unit);
    expect(unit.dma.write(0x3010, Uint8Array.of(1))).toBe(false);
    expect(unit.takeFault()).toEqual({ reason, requester: DEVICE, access: "write", information: 0x3000 });
    expect(unit.ram.subarray(0, 0x8000).includes(1)).toBe(false);
  });

  test("ends a read, whose rest is zeros", () => {
    const { attach, dma, ram, takeFault } = createUnit();
    const map = attach(DEVICE);
    map(0, READ);
    map(0x1000, 0x1000 + WRITE);
    ram.fill(7, 0, 0x2000);
    const target = Uint8Array.of(1, 1);
    expect([dma.read(0xfff, target), ...target]).toEqual([false, 7, 0]);
    expect(takeFault()).toMatchObject({ reason: 6, access: "read", information: 0x1000 });
    expect(dma.readValue(2 ** 39, 1)).toBe(0);
    expect(takeFault()).toMatchObject({ reason: 4, information: 2 ** 39 });
  });

  test("is not recorded if the context says so", () => {
    const { attach, dma, get } = createUnit();
    attach(DEVICE, { flags: NO_FAULTS });
    expect([dma.write(0, Uint8Array.of(1)), get("FSTS")]).toEqual([false, 0]);
  });

  test("of another requester overflows the record, and stops recording until that is cleared", () => {
    const { dma, iommu, get, set, getWide, setWide, takeFault } = createUnit();
    dma.readValue(0x1000, 1);
    dma.readValue(0x2000, 1);
    expect(get("FSTS")).toBe(2);
    iommu.dmaOf(5).readValue(0x3000, 1);
    expect([get("FSTS"), getWide("FRCD")]).toEqual([3, 0x1000n]);
    setWide("FRCD_HIGH", 1n << 63n);
    dma.readValue(0x4000, 1);
    expect(get("FSTS")).toBe(1);
    set("FSTS", 1);
    dma.readValue(0x5000, 1);
    expect(takeFault()).toMatchObject({ information: 0x5000 });
  });

  test("interrupts once, when unmasked, unless the guest has dealt with it by then", () => {
    const { dma, iommu, get, set, takeFault, received, enableRemapping } = createUnit();
    enableRemapping();
    set("FEADDR", 0xfee0_1000);
    set("FEDATA", 0x41);
    dma.readValue(0, 1);
    expect(get("FECTL")).toBe(0xc000_0000);
    takeFault();
    expect(get("FECTL")).toBe(0x8000_0000);
    dma.readValue(0, 1);
    expect(received).toEqual([]);
    set("FECTL", 0);
    iommu.dmaOf(5).readValue(0, 1);
    expect(received).toEqual([{ address: 0xfee0_1000, data: 0x41 }]);
    takeFault();
    dma.readValue(0, 1);
    expect(received).toHaveLength(2);
  });
});

describe("devices", () => {
  const DATA = 0x20_0000;

  /** Rings and commands are where they seem to be, and the page at `DATA` is at 4 MiB. */
  function unitFor(requester: number) {
    const unit = createUnit();
    const map = unit.attach(requester);
    map(0, LARGE + BOTH, 2);
    map(DATA, 4 * MIB + BOTH);
    return unit;
  }

  test("AHCI is translated", async () => {
    const { bus, ram, takeFault } = unitFor(0xfa);
    const { run } = sata.createDriver(0, undefined, undefined, bus);
    const read = (address: number) => run({ code: 0x25, lba: 3, count: 1, regions: [[address, 512]] });
    expect([await read(DATA), ram[4 * MIB], ram[DATA]]).toEqual([sata.OK, 3, 0]);
    await read(DATA + 0x1000);
    expect([takeFault()?.requester, ram[DATA + 0x1000]]).toEqual([0xfa, 0]);
  });

  test.each([
    [true, 4 * MIB],
    [false, DATA],
  ])("virtio with iommuPlatform %s writes to %i", async (iommuPlatform, target) => {
    const { bus, ram } = unitFor(DEVICE);
    const { startModern, run } = virtio.createDriver({ bus, iommuPlatform });
    startModern();
    expect([await run(virtio.READ_REQUEST, 3, [[DATA, 512]]), ram[target]]).toEqual([0, 3]);
  });

  test("virtio with iommuPlatform fails a request that faults, and refuses drivers that know no IOMMU", async () => {
    const { bus, takeFault } = unitFor(DEVICE);
    const { startModern, run } = virtio.createDriver({ bus, iommuPlatform: true });
    startModern();
    expect([await run(virtio.READ_REQUEST, 3, [[DATA, 8192]]), takeFault()?.reason]).toEqual([1, 5]);
    for (const status of [0, 3, 0x0b]) bus.map.write(virtio.MMIO + 0x14, 1, status);
    expect(bus.map.read(virtio.MMIO + 0x14, 1)).toBe(3);
    expect(() => virtio.createDriver({ iommuPlatform: true, legacy: true })).toThrow("legacy interface");
  });
});

test("random tables and register writes never reach outside guest memory", () => {
  const { bus, iommu, dma, poke, enableTranslation, enableQueue, submit } = createUnit({ addressWidth: 48 });
  const { start, size } = bus.memory.ram;
  const tables = [0, 1, 2, 3].map((index) => PAGE_TABLES + index * 0x1000);
  let writes = 0;
  bus.map.observer = {
    ...bus.map.observer,
    written(host, length) {
      if (host < start || host + length > start + size) throw new Error(`wrote to host address ${host}`);
    },
  };
  // Whatever else shares the Wasm memory would show up in a read.
  bus.memory.bytes.fill(0xee, start - 0x4000, start).fill(0xee, start + size, start + size + 0x4000);
  const wild = fc.bigInt(0n, 2n ** 64n - 1n);
  const places = fc.constantFrom(...tables, 0, size - 0x1000, size, 0xfed9_0000, 2 ** 32 - 0x1000, 2 ** 32);
  const pointer = fc
    .tuple(places, fc.constantFrom(BOTH, BOTH, READ, LARGE + BOTH))
    .map(([at, bits]) => at + bits);
  const entry = fc.oneof({ arbitrary: pointer, weight: 9 }, { arbitrary: wild, weight: 1 });
  const address = fc.oneof(fc.nat(0x1fff), fc.constantFrom(size - 1, GIB, 2 ** 48 - 1, 2 ** 64 - 2048));
  const registerWrite = fc.tuple(fc.nat(0x8c), fc.nat(0xffff_ffff));
  const scenario = fc.record({
    entries: fc.array(entry, { minLength: 8, maxLength: 8 }),
    width: fc.constantFrom(1, 2),
    addresses: fc.array(address, { minLength: 4 }),
    registerWrites: fc.array(registerWrite),
    status: fc.oneof(places, wild),
  });
  const property = fc.property(scenario, ({ entries, width, addresses, registerWrites, status }) => {
    iommu.reset();
    for (const [index, value] of entries.entries()) poke(tables[index >> 1] + 8 * (index & 1), value);
    poke(CONTEXTS + 16 * DEVICE, PAGE_TABLES + 1, width);
    enableTranslation();
    enableQueue();
    submit(0x25, status);
    for (const [index, value] of registerWrites) iommu.write(4 * index, value, 4);
    for (const at of addresses) {
      const buffer = new Uint8Array(0x1002);
      dma.read(at, buffer);
      expect(Buffer.from(buffer).includes("eeeeeeeeeeeeeeee", 0, "hex")).toBe(false);
      if (dma.write(at, Uint8Array.of(1, 2))) writes++;
    }
    expect(() => iommu.declaration.schema.parse(iommu.state)).not.toThrow();
  });
  fc.assert(property, { seed: 5, numRuns: 300 });
  expect(writes).toBeGreaterThan(30);
});
