import fc from "fast-check";
import { expect, test } from "vitest";
import { MIB } from "../../bus/layout.ts";
import { createTestBus } from "../../bus/testing/test-bus.ts";
import { DISPI } from "./dispi.ts";
import { Qxl } from "./qxl.ts";

const [RAM, SURFACES, ROM, PORTS] = [0xc000_0000, 0xc400_0000, 0xc800_0000, 0x7000];

function setUp() {
  const bus = createTestBus();
  const qxl = new Qxl(bus.pci.slot(1), bus.clock, MIB);
  [RAM, SURFACES, ROM, PORTS].forEach((address, bar) => qxl.pci.writeConfig(0x10 + 4 * bar, address, 4));
  qxl.pci.writeConfig(4, 3, 2);
  bus.ports.write(0x3c0, 1, 0x20);
  function set(index: number, value: number) {
    bus.ports.write(0x1ce, 2, index);
    bus.ports.write(0x1d0, 2, value);
  }
  const header = RAM + bus.map.read(ROM + 44, 4);
  const magicAt = (address: number) =>
    Buffer.from(Uint32Array.of(bus.map.read(address, 4)).buffer).toString();
  return { ...bus, qxl, set, header, magicAt };
}

test("has the headers that firmware looks for, and a revision that Linux's driver leaves alone", () => {
  const { qxl, map, ports, header, magicAt } = setUp();
  expect([magicAt(ROM), map.read(ROM + 36, 4), map.read(ROM + 40, 4)]).toEqual(["QXRO", 0, MIB]);
  expect(qxl.pci.readConfig(8, 1)).toBeLessThan(4);
  map.write(header, 4, 0);
  ports.write(PORTS + 5, 1, 0);
  expect(magicAt(header)).toBe("QXRA");
});

test("shows Bochs modes, none of which reaches the RAM header", () => {
  const { qxl, set, ports, header, magicAt } = setUp();
  [640, 400, 32, 0x41].forEach((value, index) => set(DISPI.width + index, value));
  expect(qxl.frame()).toMatchObject({ width: 640, height: 400, start: qxl.memories["video-ram"].start });
  const property = fc.property(fc.nat(15), fc.nat(0xffff), (index, value) => {
    set(index, value);
    expect(magicAt(header)).toBe("QXRA");
    ports.write(PORTS + index, 4, value);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
