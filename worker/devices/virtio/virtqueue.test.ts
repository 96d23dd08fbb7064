import fc from "fast-check";
import { expect, test } from "vitest";
import {
  AVAILABLE,
  createDriver,
  type Descriptor,
  FLUSH_REQUEST,
  INDIRECT,
  MMIO,
  NEXT,
  settle,
  USED,
  WRITE,
} from "./testing/driver.ts";

const TABLE = 0x8000;

test.each<[string, Descriptor[]]>([
  ["loops", [[0, 16, NEXT, 0]]],
  ["outside its table", [[0, 16, NEXT, 256]]],
  ["outside its table", [[TABLE, 0, INDIRECT]]],
  ["partial entry", [[TABLE, 17, INDIRECT]]],
  ["names another", [[TABLE, 16, INDIRECT]]],
  ["outside RAM", [[2 ** 60, 16, INDIRECT]]],
  [
    "follows a writable",
    [
      [0, 1, WRITE | NEXT],
      [0, 16, 0],
    ],
  ],
  ["lacks its header", [[0, 1, WRITE]]],
])("a malformed chain stops the device until reset: %s", async (reason, chain) => {
  const { startModern, writeTable, submit, run, warn, map } = createDriver();
  startModern();
  writeTable(TABLE, 0, [[TABLE, 16, INDIRECT]]);
  submit(chain);
  expect(warn).toHaveBeenCalledWith(expect.stringContaining(reason));
  expect([map.read(MMIO + 0x14, 1), map.read(MMIO + 0x1000, 1)]).toEqual([0x4f, 2]);
  expect(await run(FLUSH_REQUEST, 0)).toBe(0xff);
  startModern();
  expect(await run(FLUSH_REQUEST, 0)).toBe(0);
});

test("refuses an index that runs ahead of the ring", () => {
  const { startModern, ram, map, warn } = createDriver();
  startModern();
  ram.writeUInt16LE(257, AVAILABLE + 2);
  map.write(MMIO + 0x3000, 2, 0);
  expect(warn).toHaveBeenCalledWith(expect.stringContaining("more requests"));
});

test("indices wrap at 65,536", async () => {
  const { startModern, ram, run, device } = createDriver();
  startModern();
  Object.assign(device.transport.queues[0].state, { nextAvailable: 0xffff, nextUsed: 0xffff });
  ram.writeUInt16LE(0xffff, AVAILABLE + 2);
  expect([await run(FLUSH_REQUEST, 0), await run(FLUSH_REQUEST, 0)]).toEqual([0, 0]);
  expect(ram.readUInt16LE(USED + 2)).toBe(1);
});

test("the driver can suppress interrupts by flag", async () => {
  const { startModern, ram, run, intx } = createDriver();
  startModern();
  ram.writeUInt16LE(1, AVAILABLE);
  expect([await run(FLUSH_REQUEST, 0), intx.level]).toEqual([0, false]);
});

test("with event indices, interrupts at the entry that the driver names", async () => {
  const { startModern, ram, run, intx } = createDriver();
  startModern(1 << 29);
  ram.writeUInt16LE(1, AVAILABLE + 4 + 2 * 256);
  await run(FLUSH_REQUEST, 0);
  expect(intx.level).toBe(false);
  await run(FLUSH_REQUEST, 0);
  expect([intx.level, ram.readUInt16LE(USED + 4 + 8 * 256)]).toEqual([true, 2]);
});

test("any chain is either completed or reported", async () => {
  const { startModern, submit, used, map } = createDriver();
  const address = fc.constantFrom(0x10_0000, 0xff_fff8, 2 ** 32, 2 ** 63);
  const descriptor = fc.tuple(address, fc.constantFrom(0, 1, 16, 513, 0xffff_ffff), fc.nat(7));
  const property = fc.asyncProperty(fc.array(descriptor, { minLength: 1, maxLength: 5 }), async (chain) => {
    startModern();
    submit(chain);
    await settle();
    expect(used().length + (map.read(MMIO + 0x14, 1) >> 6)).toBe(1);
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});
