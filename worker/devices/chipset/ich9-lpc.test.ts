import { expect, it, vi } from "vitest";
import { SECOND } from "../../bus/clock.ts";
import { SharedLine } from "../../bus/interrupt-line.ts";
import { FakeLine } from "../../bus/testing/fakes.ts";
import { createTestBus } from "../../bus/testing/test-bus.ts";
import { Ich9Lpc } from "./ich9-lpc.ts";

function setUp() {
  const { pci, clock, ports, map } = createTestBus();
  const lines = Array.from({ length: 24 }, () => new FakeLine());
  const shared = lines.map((line) => new SharedLine(line));
  const enterSleep = vi.fn();
  const lpc = new Ich9Lpc(pci.slot(31), { clock, connect: (irq) => shared[irq].addInput(), enterSleep });
  lpc.power.reset();
  lpc.pci.writeConfig(0x40, 0x601, 4);
  lpc.pci.writeConfig(0x44, 0x80, 1);
  const high = () => lines.flatMap((line, irq) => (line.level ? [irq] : []));
  return { pci, clock, ports, map, lpc, enterSleep, high };
}

it("routes a PCI interrupt to its own pin and to the ISA IRQ that is chosen", () => {
  const { lpc, high } = setUp();
  lpc.connectPciInterrupt(3, 0).set(true);
  expect(high()).toEqual([23]);
  lpc.pci.writeConfig(0x68, 0x0b0b_0a0a, 4);
  expect(high()).toEqual([11, 23]);
  lpc.pci.writeConfig(0x6b, 0x05, 1);
  lpc.connectPciInterrupt(31, 1).set(true);
  expect(high()).toEqual([5, 17, 23]);
});

it("has a 24-bit timer at 3.579545 MHz, until reset takes the block away", () => {
  const { pci, clock, ports } = setUp();
  clock.advance(5 * SECOND);
  expect([ports.read(0x608, 4), clock.nextDeadline]).toEqual([5 * 3_579_545 - 2 ** 24, Infinity]);
  pci.reset();
  expect(ports.read(0x608, 4)).toBe(0xffff_ffff);
});

it("raises the SCI for an enabled event until its status is cleared", () => {
  const { clock, ports, lpc, high } = setUp();
  lpc.power.pressPowerButton();
  expect(high()).toEqual([]);
  ports.write(0x602, 2, 0x101);
  expect(high()).toEqual([9]);
  ports.write(0x600, 2, 0x100);
  clock.advance(2.3 * SECOND);
  expect(high()).toEqual([]);
  clock.advance(0.1 * SECOND);
  expect([high(), ports.read(0x600, 4)]).toEqual([[9], 0x0101_0001]);
});

it("switches ACPI on through the APM port, and passes on the sleep type only with SLP_EN", () => {
  const { ports, enterSleep } = setUp();
  ports.write(0xb2, 1, 2);
  expect(ports.read(0x604, 2)).toBe(1);
  ports.write(0x604, 2, 0x0001);
  ports.write(0x604, 2, 0x0401);
  expect(enterSleep).not.toHaveBeenCalled();
  ports.write(0x604, 2, 0x2401);
  expect(enterSleep).toHaveBeenCalledExactlyOnceWith(1);
});

it("keeps the GPE0 enables and the registers behind RCBA", () => {
  const { ports, map, lpc } = setUp();
  ports.write(0x629, 1, 0x42);
  lpc.pci.writeConfig(0xf0, 0xfed1_c001, 4);
  map.write(0xfed1_f410, 4, 0x20);
  expect([ports.read(0x628, 2), map.read(0xfed1_f410, 4)]).toEqual([0x4200, 0x20]);
});
