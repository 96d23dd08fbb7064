import { expect, test } from "vitest";
import type { PciFunction } from "../../bus/pci/function.ts";
import { createDriver, DISK_SIZE, FLUSH_REQUEST, IO, MMIO, MSI_X } from "./testing/driver.ts";

function capabilities(pci: PciFunction, id: number) {
  const found = [];
  for (let at = pci.readConfig(0x34, 1); at !== 0; at = pci.readConfig(at + 1, 1)) found.push(at);
  return found.filter((at) => pci.readConfig(at, 1) === id);
}

test.each([
  [{}, [0x1001, 0, 2], [1, 3, 4, 2, 5]],
  [{ modern: false }, [0x1001, 0, 2], []],
  [{ legacy: false }, [0x1042, 1, 0x1100], [1, 3, 4, 2, 5]],
])("identifies itself with %o", (options, identity, structures) => {
  const { pci } = createDriver(options);
  expect([pci.readConfig(2, 2), pci.readConfig(8, 1), pci.readConfig(0x2e, 2)]).toEqual(identity);
  expect(capabilities(pci, 9).map((at) => pci.readConfig(at + 3, 1))).toEqual(structures);
});

test("needs one interface at least", () => {
  expect(() => createDriver({ legacy: false, modern: false })).toThrow("legacy or its modern");
});

test("serves a legacy driver, on INTx until the ISR is read", async () => {
  const { startLegacy, run, used, ports, intx, pci } = createDriver();
  pci.writeConfig(4, 1, 2);
  startLegacy();
  expect([ports.read(IO + 12, 2), ports.read(IO + 20, 4)]).toEqual([256, DISK_SIZE / 512]);
  expect(await run(FLUSH_REQUEST, 0)).toBe(0);
  expect(used()).toHaveLength(1);
  expect([intx.level, ports.read(IO + 19, 1), intx.level, ports.read(IO + 19, 1)]).toEqual([
    true,
    1,
    false,
    0,
  ]);
});

test("MSI-X replaces INTx, and moves the legacy configuration up", async () => {
  const { startModern, run, map, ports, pci, intx, messages } = createDriver();
  pci.writeConfig(capabilities(pci, 0x11)[0] + 2, 0x8000, 2);
  for (const [index, value] of [0xfee0_0000, 0, 0x41, 0].entries())
    map.write(MSI_X + 16 + 4 * index, 4, value);
  startModern();
  map.write(MMIO + 0x1a, 2, 2);
  expect(map.read(MMIO + 0x1a, 2)).toBe(0xffff);
  map.write(MMIO + 0x1a, 2, 1);
  await run(FLUSH_REQUEST, 0);
  expect([messages.received, intx.level]).toEqual([[{ address: 0xfee0_0000, data: 0x41 }], false]);
  expect(ports.read(IO + 24, 4)).toBe(DISK_SIZE / 512);
});

test("refuses features that it did not offer", () => {
  const { startModern, map } = createDriver();
  startModern();
  expect(map.read(MMIO + 0x14, 1) & 8).toBe(8);
  startModern(1 << 20);
  expect(map.read(MMIO + 0x14, 1) & 8).toBe(0);
});

test("takes only a valid queue size, and only before the queue is enabled", () => {
  const { map } = createDriver();
  for (const size of [16, 0, 24, 512]) map.write(MMIO + 0x18, 2, size);
  map.write(MMIO + 0x1c, 2, 1);
  map.write(MMIO + 0x18, 2, 8);
  expect(map.read(MMIO + 0x18, 2)).toBe(16);
  map.write(MMIO + 0x16, 2, 1);
  expect(map.read(MMIO + 0x18, 2)).toBe(0);
});

test("leaves its queue alone without bus mastering", async () => {
  const { startModern, run, pci } = createDriver();
  startModern();
  pci.writeConfig(4, 2, 2);
  expect(await run(FLUSH_REQUEST, 0)).toBe(0xff);
});

test("its registers can be reached through configuration space", () => {
  const { pci, map } = createDriver();
  const window = capabilities(pci, 9).at(-1)!;
  pci.writeConfig(window + 4, 4, 1);
  pci.writeConfig(window + 8, 0x14, 4);
  pci.writeConfig(window + 12, 1, 4);
  pci.writeConfig(window + 16, 3, 1);
  expect(map.read(MMIO + 0x14, 1)).toBe(3);
  pci.writeConfig(window + 8, 0x2000, 4);
  pci.writeConfig(window + 12, 4, 4);
  expect(pci.readConfig(window + 16, 4)).toBe(DISK_SIZE / 512);
});
