import fc from "fast-check";
import { expect, test } from "vitest";
import { devicesOf } from "../../bus/parts.ts";
import { ABAR, createDriver, DATA, LIST, OK, RECEIVED, SECTORS, settle, TABLES } from "./testing/driver.ts";

const [TFES, HBFS] = [1 << 30, 1 << 29];

function queueRead({ set, issue }: ReturnType<typeof createDriver>, slot: number, lba: number) {
  set("SACT", 2 ** slot);
  issue({ code: 0x60, features: 1, count: slot << 3, lba, slot, regions: [[DATA + 512 * slot, 512]] });
}

test("shows each port's link and signature", () => {
  const seen = [0, 1, 2].map((port) => createDriver(port)).map(({ get }) => [get("SSTS"), get("SIG")]);
  expect(seen).toEqual([
    [0x113, 0x101],
    [0x113, 0xeb14_0101],
    [0, 0xffff_ffff],
  ]);
});

test("interrupts by INTx, or by MSI once that is on", async () => {
  const { run, set, map, intx, messages, ahci } = createDriver();
  map.write(ABAR + 4, 4, 2);
  set("IE", 1);
  await run({ code: 0xe7 });
  expect([intx.level, map.read(ABAR + 8, 4)]).toEqual([true, 1]);
  set("IS", 1);
  ahci.pci.writeConfig(0x44, 0xfee0_0000, 4);
  ahci.pci.writeConfig(0x42, 1, 2);
  await run({ code: 0xe7 });
  expect([intx.level, messages.received.length]).toEqual([false, 1]);
});

test("queued commands finish in any order, and a flush waits for them", async () => {
  const driver = createDriver();
  const { file, get, issue } = driver;
  const releases: (() => void)[] = [];
  file.read = () => new Promise((resolve) => releases.push(resolve));
  queueRead(driver, 31, 1);
  queueRead(driver, 1, 2);
  issue({ code: 0xea, slot: 2 });
  await settle();
  releases[1]();
  await settle();
  expect([get("SACT"), get("CI"), get("IS")]).toEqual([2 ** 31, 4, 8]);
  releases[0]();
  await settle();
  expect([get("SACT"), get("CI")]).toEqual([0, 0]);
});

test("a failed queued command halts the port, and the log names it", async () => {
  const driver = createDriver();
  queueRead(driver, 7, SECTORS);
  driver.issue({ code: 0xec });
  expect([driver.get("IS") & TFES, driver.get("SACT"), driver.get("CI")]).toEqual([TFES, 0x80, 1]);
  expect(await driver.run({ code: 0x2f, lba: 0x10, count: 1 })).toBe(OK);
  expect([...driver.ram.subarray(DATA, DATA + 4)]).toEqual([7, 0, 0x41, 0x10]);
});

test("a read that outlives a reset leaves memory alone", async () => {
  const { issue, map, ram, get } = createDriver();
  issue({ code: 0x25, lba: 9, count: 1 });
  map.write(ABAR + 4, 4, 1);
  await settle();
  expect([ram[DATA], get("IS"), get("CI"), get("CLB")]).toEqual([0, 0, 0, LIST]);
});

test("a soft reset brings the signature", () => {
  const { prepare, set, get, ram } = createDriver(1);
  const statuses = [4, 0].map((control) => {
    prepare({});
    ram.fill(0, RECEIVED, RECEIVED + 0x100);
    ram[TABLES + 1] = 0;
    ram[TABLES + 15] = control;
    set("CI", 1);
    return get("TFD") & 0x80;
  });
  expect([...statuses, ram.readUInt16LE(RECEIVED + 0x45)]).toEqual([0x80, 0, 0xeb14]);
});

test("a table outside memory is a bus error", () => {
  const { prepare, set, get, ram } = createDriver();
  prepare({ code: 0xec });
  ram.writeUInt32LE(ABAR, LIST + 8);
  set("CI", 1);
  expect(get("IS")).toBe(HBFS);
});

test.each([0, 1])("port %i survives hostile tables and registers, with a valid state", async (port) => {
  const { prepare, set, restart, run, ram, map, ahci } = createDriver(port);
  const code = fc.oneof(fc.nat(255), fc.constantFrom(0x25, 0x35, 0x60, 0x61, 0xa0));
  const damage = fc.array(
    fc.tuple(fc.constantFrom(LIST, TABLES + 2, TABLES + 0x40, TABLES + 0x80), fc.nat(15), fc.nat(255)),
  );
  const writes = fc.array(fc.tuple(fc.integer({ min: 4, max: 15 }), fc.nat(0xffff_ffff)), { maxLength: 2 });
  const property = fc.asyncProperty(code, damage, writes, async (commandCode, bytes, registers) => {
    restart();
    prepare({ code: commandCode, count: 1 });
    for (const [base, offset, byte] of bytes) ram[base + offset] = byte;
    set("CI", 1);
    for (const [index, value] of registers) map.write(ABAR + 0x100 + 0x80 * port + 4 * index, 4, value);
    await settle();
    for (const { declaration, state } of devicesOf([ahci]).values()) declaration.schema.parse(state);
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
  expect(await run({ code: 0xe5 })).toBe(OK);
});
