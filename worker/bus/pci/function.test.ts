import { describe, expect, it } from "vitest";
import { createTestBus } from "../testing/test-bus.ts";
import { PciFunction } from "./function.ts";
import { Msi } from "./msi.ts";
import { MsiX } from "./msi-x.ts";

const registers = { read: (offset: number) => 0x40 + offset, write() {} };

function setUp() {
  const bus = createTestBus();
  const identity = { name: "card", vendorId: 0x1234, deviceId: 0x5678, classCode: 0x01_0203 };
  return { ...bus, card: new PciFunction(bus.pci.slot(3), { ...identity, interruptPin: 1 }) };
}

it("has a read-only identity, on a bus where all else reads all ones", () => {
  const { pci } = setUp();
  pci.writeConfig(3 << 3, 0, 0, 4);
  expect([pci.readConfig(3 << 3, 0, 4), pci.readConfig(3 << 3, 9, 2)]).toEqual([0x5678_1234, 0x0203]);
  expect([pci.readConfig(4 << 3, 0, 2), pci.readConfig(0x100 + (3 << 3), 0, 1)]).toEqual([0xffff, 0xff]);
});

describe("BARs", () => {
  it("give their size and type when all ones are written", () => {
    const { card } = setUp();
    card.addIoBar(0, 32, registers);
    card.addMmioBar(1, 0x4000, registers, { wide: true, prefetchable: true });
    card.addRomBar(new Uint8Array(5000));
    const sized = [0x10, 0x14, 0x18, 0x1c, 0x30].map((offset) => {
      card.writeConfig(offset, 0xffff_ffff, 4);
      return card.readConfig(offset, 4);
    });
    expect(sized).toEqual([0xffff_ffe1, 0xffff_c00c, 0xffff_ffff, 0, 0xffff_e001]);
    expect(card.assignedMemory()).toEqual([]);
  });

  it("decode only while the command register allows, until reset", () => {
    const { card, pci, map, ports } = setUp();
    card.addIoBar(0, 32, registers);
    card.addMmioBar(1, 0x4000, registers, { wide: true });
    card.writeConfig(0x10, 0xc000, 4);
    card.writeConfig(0x18, 0xc0, 4);
    const probe = () => [ports.read(0xc001, 1), map.read(0xc0_0000_0002, 1)];
    expect(probe()).toEqual([0xff, 0]);
    card.writeConfig(4, 3, 2);
    expect(probe()).toEqual([0x41, 0x42]);
    pci.reset();
    expect(probe()).toEqual([0xff, 0]);
  });

  it("show a ROM only while its own enable bit is set", () => {
    const { card, map } = setUp();
    card.addRomBar(Uint8Array.of(0x55, 0xaa));
    card.writeConfig(4, 2, 2);
    card.writeConfig(0x30, 0xc000_0000, 4);
    expect(map.read(0xc000_0000, 2)).toBe(0);
    card.writeConfig(0x30, 0xc000_0001, 4);
    expect(map.read(0xc000_0000, 2)).toBe(0xaa55);
  });
});

describe("interrupts", () => {
  it("hold INTx back while disabled, but show it in the status", () => {
    const { card, intx } = setUp();
    card.interrupt.set(true);
    expect(intx.level).toBe(true);
    card.writeConfig(4, 0x400, 2);
    expect([intx.level, card.readConfig(6, 2)]).toEqual([false, 8]);
  });

  it("send an MSI once enabled", () => {
    const { card, messages } = setUp();
    const msi = new Msi(card);
    const capability = card.readConfig(0x34, 1);
    card.writeConfig(4, 4, 2);
    card.writeConfig(capability + 4, 0xfee0_0000, 4);
    card.writeConfig(capability + 12, 0x31, 2);
    msi.notify();
    card.writeConfig(capability + 2, 1, 2);
    msi.notify();
    expect(messages.received).toEqual([{ address: 0xfee0_0000, data: 0x31 }]);
  });

  it("keep a masked MSI-X vector pending until it is unmasked", () => {
    const { card, messages } = setUp();
    const msiX = new MsiX(card, 2, 1);
    card.writeConfig(4, 4, 2);
    card.writeConfig(card.readConfig(0x34, 1) + 2, 0x8000, 2);
    msiX.write(16, 0xfee0_0000, 4);
    msiX.write(24, 0x32, 4);
    msiX.notify(1);
    msiX.notify(0xffff);
    expect([messages.received, msiX.read(0x800, 4)]).toEqual([[], 2]);
    msiX.write(28, 0, 4);
    expect([messages.received, msiX.read(0x800, 4)]).toEqual([[{ address: 0xfee0_0000, data: 0x32 }], 0]);
  });
});
