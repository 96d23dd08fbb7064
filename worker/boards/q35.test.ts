import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { MILLISECOND, SECOND } from "../bus/clock.ts";
import { GIB, MIB } from "../bus/layout.ts";
import { TestHost } from "../machine/testing/test-host.ts";
import { setUp } from "./testing/test-board.ts";

function disk(slot?: number, pciFunction = 0) {
  const address = slot === undefined ? undefined : { slot, function: pciFunction };
  return { type: "virtio-blk", image: { file: "disk" }, address } as const;
}

describe("memory", () => {
  it("has the firmware below 4 GiB and its end below 1 MiB, and no TPM", async () => {
    const { map } = await setUp();
    const addresses = [4 * GIB - 1, 4 * GIB - 256 * 1024 - 1, 0xe_0000, 0xf_fff0, 0xfed4_0000];
    expect(addresses.map((address) => map.read(address, 1))).toEqual([63, 0xff, 32, 63, 0xff]);
  });

  it.each([
    [2815, 2815, 0],
    [2816, 2048, 768],
    [3072, 2048, 1024],
  ])("splits %i MiB into %i and %i", async (memoryMiB, low, high) => {
    const { map, cmos } = await setUp({ memoryMiB });
    const isRam = (address: number) => map.dma.borrow(address, 1, "write") !== undefined;
    const ends = [low * MIB, 4 * GIB + high * MIB];
    expect(ends.flatMap((end) => [isRam(end - 1), isRam(end)])).toEqual([true, false, high > 0, false]);
    expect([cmos(0x34) + 256 * cmos(0x35), cmos(0x5b) + 256 * cmos(0x5c)]).toEqual([
      (low - 16) * 16,
      high * 16,
    ]);
  });

  it("shadows the ROM as the PAM registers say, until reset", async () => {
    const { board, map, writeConfig } = await setUp();
    const afterWriting = (pam: number, value: number) => {
      writeConfig(0, 0x90, pam);
      map.write(0xf_0000, 1, value);
      return map.read(0xf_0000, 1);
    };
    expect([afterWriting(0x00, 1), afterWriting(0x30, 2), afterWriting(0x10, 3)]).toEqual([48, 2, 2]);
    board.reset();
    expect(map.read(0xf_0000, 1)).toBe(48);
  });

  it("closes the A20 gate through port 0x92, and opens it on reset", async () => {
    const { board, map, ports } = await setUp();
    map.write(0, 1, 7);
    ports.write(0x92, 1, 0);
    expect(map.read(MIB, 1)).toBe(7);
    board.reset();
    expect([map.read(MIB, 1), ports.read(0x92, 1)]).toEqual([0, 2]);
  });

  it("refuses a ROM of the wrong size", async () => {
    const host = new TestHost();
    host.files.odd = new Uint8Array(1000);
    await expect(setUp({ firmware: { type: "rom", file: "odd" } }, host)).rejects.toThrow(/^odd .* 64 KiB$/);
  });
});

describe("PCI", () => {
  it("fills the lowest slots that no device has asked for", async () => {
    const { readConfig } = await setUp({ devices: [disk(), disk(2)] });
    expect([0, 1, 2, 3, 4, 31].map((slot) => readConfig(slot, 0))).toEqual([
      0x29c0_8086, 0x1111_1234, 0x1001_1af4, 0x1001_1af4, 0xffff_ffff, 0x2918_8086,
    ]);
  });

  it("marks a device that has several functions", async () => {
    const { readConfig } = await setUp({ devices: [disk(5, 1), disk(5), disk(6)] });
    expect([readConfig(5, 0x0c), readConfig(6, 0x0c)]).toEqual([0x80_0000, 0]);
  });

  it.each([
    [[disk(31)], /1f\.0, which is taken by ICH9 LPC/],
    [[disk(5, 1)], /05\.1 needs a device at function 0/],
    [Array.from({ length: 30 }, () => disk()), /no PCI slot is left/],
  ])("refuses devices that have no place (%#)", async (devices, message) => {
    await expect(setUp({ devices })).rejects.toThrow(message);
  });

  it("has ECAM where PCIEXBAR puts it", async () => {
    const { map, writeConfig } = await setUp();
    expect(map.read(0xb000_0000, 4)).toBe(0);
    writeConfig(0, 0x60, 0xe000_0001);
    expect([map.read(0xe00f_8002, 2), map.read(0xe010_0000, 4)]).toEqual([0x2918, 0xffff_ffff]);
  });
});

describe("timers", () => {
  it("lets the 8254 rest while IRQ 0 is masked, and wakes it when either controller listens", async () => {
    const { clock, map, ports, cpu } = await setUp();
    ports.write(0x21, 1, 0xff);
    clock.advance(SECOND);
    expect([clock.nextDeadline, ports.read(0x20, 1)]).toEqual([Infinity, 1]);
    map.write(0xfee0_00f0, 4, 0x1ff);
    map.write(0xfec0_0000, 4, 0x14);
    map.write(0xfec0_0010, 4, 0x30);
    clock.advance(55 * MILLISECOND);
    expect(cpu.takeInterrupt()).toBe(0x30);
    map.write(0xfec0_0010, 4, 0x1_0030);
    clock.advance(SECOND);
    expect(clock.nextDeadline).toBe(Infinity);
    ports.write(0x21, 1, 0xfe);
    expect(clock.nextDeadline).toBeLessThan(Infinity);
  });

  it("cuts the 8254 off while the HPET replaces it", async () => {
    const { clock, map, ports } = await setUp();
    map.write(0xfed0_0010, 4, 3);
    clock.advance(SECOND);
    expect([clock.nextDeadline, ports.read(0x20, 1)]).toEqual([Infinity, 0]);
    map.write(0xfed0_0010, 4, 0);
    clock.advance(SECOND);
    expect(ports.read(0x20, 1)).toBe(1);
  });

  it("makes an ACPI event of the RTC's alarm, though the HPET has IRQ 8", async () => {
    const { clock, map, ports, writeConfig } = await setUp();
    writeConfig(31, 0x40, 0x601);
    writeConfig(31, 0x44, 0x80);
    map.write(0xfed0_0010, 4, 3);
    ports.write(0x602, 2, 0x400);
    for (const indexAndValue of [0xff01, 0xff03, 0xff05, 0x220b]) ports.write(0x70, 2, indexAndValue);
    clock.advance(SECOND);
    expect([ports.read(0x600, 2), ports.read(0xa0, 1)]).toEqual([0x400, 0x02]);
  });

  it("starts the RTC from the host's time or the configured one", async () => {
    expect((await setUp()).cmos(9)).toBe(0x24);
    expect((await setUp({ rtc: { base: "2001-02-03T04:05:06Z" } })).cmos(9)).toBe(0x01);
  });
});

it("sends serial and debug output to the host", async () => {
  const { ports, host } = await setUp({ debugConsole: {} });
  ports.write(0x3f8, 1, 0x41);
  ports.write(0x402, 1, 0x42);
  expect([host.serial[0].text, host.debugConsole.text]).toEqual(["A", "B"]);
});

it("survives random accesses to the chipset, and is itself again after a reset", async () => {
  const { board, cpu, clock, map, ports, readConfig, writeConfig } = await setUp();
  const near = (bases: number[], span: number, step = 1) =>
    fc.tuple(fc.constantFrom(...bases), fc.nat(span)).map(([base, index]) => base + index * step);
  const access = fc.record({
    target: fc.oneof(
      fc.tuple(
        fc.constant(ports),
        near([0x20, 0x40, 0x61, 0x70, 0x92, 0xa0, 0xb2, 0x4d0, 0x600, 0xcd8, 0xcfc], 4),
      ),
      fc.tuple(fc.constant(map), near([0xfec0_0000, 0xfee0_0000, 0xfee0_0080, 0xfee0_0300], 15, 16)),
      fc.tuple(fc.constant(map), near([0xfed0_0000, 0xfed0_00f0, 0xfed0_0120], 12, 4)),
    ),
    size: fc.constantFrom(1, 2, 4, 4),
    value: fc.oneof(fc.nat(0x40), fc.nat(0xffff_ffff)),
    register: fc.nat(63),
  });
  for (const { target, size, value, register } of fc.sample(access, { seed: 2, numRuns: 5000 })) {
    const [space, address] = target;
    space.write(address, size, value);
    const result = space.read(address, size);
    if (result !== result >>> 0) expect.fail(`${address.toString(16)} read ${result}`);
    if (value % 16 === 0) writeConfig(value % 32 ? 0 : 31, 4 * register, value);
    clock.jump(value % MILLISECOND);
    cpu.takeInterrupt();
  }
  board.reset();
  expect([cpu.takeInterrupt(), readConfig(0, 0x60), map.read(0xfee0_0030, 4)]).toEqual([
    undefined,
    0xb000_0000,
    0x5_0014,
  ]);
});
