import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { MILLISECOND } from "../bus/clock.ts";
import { GIB, MIB } from "../bus/layout.ts";
import type { VmConfigInput } from "../config/vm-config.ts";
import { setUp } from "./testing/test-board.ts";

/** Functions of the PIIX, as eighths of a slot. */
const [HOST_BRIDGE, ISA, POWER] = [0, 1, 1 + 3 / 8];
const selector = (slot: number, offset: number) => 0x8000_0000 + slot * 0x800 + (offset & ~3);

async function setUpPc({ board, ...overrides }: Partial<VmConfigInput> = {}) {
  const parts = await setUp({ ...overrides, board: { type: "pc", ...board } });
  const { ports } = parts;
  const get = (slot: number, offset: number) => {
    ports.write(0xcf8, 4, selector(slot, offset));
    return ports.read(0xcfc, 4);
  };
  const set = (slot: number, offset: number, byte: number) => {
    ports.write(0xcf8, 4, selector(slot, offset));
    ports.write(0xcfc + (offset & 3), 1, byte);
  };
  set(POWER, 0x41, 0x06);
  set(POWER, 0x80, 1);
  /** The IRQs that the 8259s see, once those that can be are level-triggered. */
  const requests = () => (ports.read(0x20, 1) | (ports.read(0xa0, 1) << 8)) & 0xdef8;
  ports.write(0x4d0, 2, 0xdef8);
  return { ...parts, get, set, requests };
}

it("has QEMU's functions, and all RAM below 4 GiB", async () => {
  const { get, map } = await setUpPc({ memoryMiB: 3072 });
  expect([HOST_BRIDGE, ISA, POWER, 2].map((slot) => get(slot, 0))).toEqual([
    0x1237_8086, 0x7000_8086, 0x7113_8086, 0x1111_1234,
  ]);
  expect([3 * GIB - 1, 4 * GIB].map((address) => map.spanAt(address).region?.name)).toEqual([
    "extended RAM",
    undefined,
  ]);
});

it("lets a BIOS shadow itself by copying in place", async () => {
  const { map, set } = await setUpPc();
  const rom = map.read(0xe_4000, 1);
  const afterWriting = (pam: number, value: number) => {
    set(HOST_BRIDGE, 0x5e, pam);
    map.write(0xe_4000, 1, value);
    return map.read(0xe_4000, 1);
  };
  const seen = [afterWriting(0x20, 1), afterWriting(0x10, 2), afterWriting(0x30, 3), afterWriting(0x03, 4)];
  expect(seen).toEqual([rom, 1, 3, rom]);
  expect(afterWriting(0x10, 5)).toBe(3);
});

it("has one A20 gate for port 0x92 and the 8042, over all addresses", async () => {
  const { map, ports } = await setUpPc();
  map.write(6 * MIB, 1, 7);
  ports.write(0x92, 1, 0);
  ports.write(0x64, 1, 0xd0);
  expect([map.read(7 * MIB, 1), ports.read(0x60, 1) & 2]).toEqual([7, 0]);
  ports.write(0x64, 1, 0xdf);
  expect([map.read(7 * MIB, 1), ports.read(0x92, 1)]).toEqual([0, 2]);
});

it("routes a slot's pins as SeaBIOS's $PIR table says", async () => {
  const { board, set, requests } = await setUpPc();
  board.pci.slot(3).connectInterrupt(0).set(true);
  board.pci.slot(4).connectInterrupt(1).set(true);
  expect(requests()).toBe(0);
  set(ISA, 0x62, 11);
  set(ISA, 0x60, 5);
  expect(requests()).toBe((1 << 11) | (1 << 5));
  set(ISA, 0x62, 0x8b);
  expect(requests()).toBe(1 << 5);
});

it("takes an AHCI card, whose ports are its own", async () => {
  const devices = [
    { type: "cdrom", port: 0 },
    { type: "cdrom", controller: "ahci-card", port: 0 },
  ] as const;
  const { board, get } = await setUpPc({ ahciCard: { address: { slot: 6 } }, devices: [...devices] });
  expect([get(6, 0), [...board.trays.keys()]]).toEqual([0x2922_8086, [0, 1]]);
});

describe("power management", () => {
  it("raises IRQ 9 for the button and for a general event", async () => {
    const { board, ports, requests } = await setUpPc();
    ports.write(0xb2, 1, 0xf1);
    ports.write(0x602, 2, 0x100);
    board.power.pressButton();
    expect([ports.read(0x604, 2), requests()]).toEqual([1, 1 << 9]);
    ports.write(0x600, 2, 0x100);
    expect(requests()).toBe(0);
    board.devices.get("piix4-power@0")!.raiseGeneralEvent(5);
    ports.write(0xafe2, 1, 0x20);
    expect([ports.read(0xafe0, 2), requests()]).toEqual([0x20, 1 << 9]);
    ports.write(0xafe0, 1, 0x20);
    expect(requests()).toBe(0);
  });

  it.each([
    [true, 0, ["smi"]],
    [false, 1 << 25, []],
  ])("with smm=%s, tells the firmware so and raises SMIs or not", async (smm, activity, signals) => {
    const { cpu, ports, get, set } = await setUpPc({ board: { smm } });
    expect(get(POWER, 0x58)).toBe(activity);
    ports.write(0xb2, 1, 0);
    set(POWER, 0x5b, 2);
    ports.write(0xb2, 1, 0);
    expect(cpu.signals).toEqual(signals);
  });

  it("is absent without ACPI", async () => {
    const { board, get, ports } = await setUpPc({ board: { acpi: false } });
    board.power.pressButton();
    expect([get(POWER, 0), ports.read(0xaf00, 1)]).toEqual([0xffff_ffff, 0xff]);
  });
});

it.each([
  [{ devices: [{ type: "cdrom", controller: "ahci-card" }] }, /there is no ahciCard/],
  [{ iommu: {} }, /intel-iommu needs q35/],
  [{ generationId: "auto", board: { acpi: false } }, /vmgenid needs ACPI/],
])("refuses what it can't have (%#)", async (overrides, message) => {
  await expect(setUpPc(overrides)).rejects.toThrow(message);
});

it("survives random accesses, and is itself again after a reset", async () => {
  const { board, clock, map, ports, get, set } = await setUpPc();
  const rom = map.read(0xf_0000, 4);
  const access = fc.record({
    slot: fc.constantFrom(HOST_BRIDGE, ISA, POWER),
    register: fc.integer({ min: 0x50, max: 0x83 }),
    port: fc.constantFrom(0x92, 0xb2, 0x600, 0x604, 0x608, 0xaf00, 0xafe0),
    size: fc.constantFrom(1, 2, 4),
    value: fc.nat(0xffff_ffff),
  });
  for (const { slot, register, port, size, value } of fc.sample(access, { seed: 3, numRuns: 1000 })) {
    set(slot, register, value & 0xff);
    ports.write(port + (value & 3), size, value);
    map.write(0xa_0000 + (value % 0x6_0000), size, ports.read(port, size));
    clock.jump(value % MILLISECOND);
  }
  board.reset();
  expect([map.read(0xf_0000, 4), get(ISA, 0x60), get(HOST_BRIDGE, 0x70)]).toEqual([
    rom,
    0x8080_8080,
    0x2_0000,
  ]);
});
