import fc from "fast-check";
import { expect, test } from "vitest";
import { MemoryFile } from "../../block/memory-file.ts";
import type { Board } from "../../boards/board.ts";
import { KIB, MIB, PAGE_SIZE } from "../../bus/layout.ts";
import type { Machine } from "../machine.ts";
import { create, restore, save } from "../testing/snapshots.ts";
import { testConfig, TestHost } from "../testing/test-host.ts";
import { CopyFinder } from "./copies.ts";
import { END, RecordReader, RecordWriter } from "./records.ts";

const SECTION = { item: 2, ram: 5 };

function noise(length: number, seed: number) {
  let state = seed;
  return new Uint8Array(length).map(() => (state = Math.imul(state, 1_664_525) + 1_013_904_223) >>> 24);
}

async function machineHolding(item: Uint8Array) {
  const host = new TestHost();
  host.files.item = item;
  const config = testConfig({ firmwareItems: [{ name: "opt/item", file: "item" }] });
  return (await create({ config, host })).machine;
}

function mapOf(machine: Machine) {
  return (Reflect.get(machine, "board") as Board).map;
}

function ramOf(machine: Machine) {
  const { memory } = mapOf(machine);
  return Buffer.from(memory.slice(memory.ram));
}

test("stretches cover a block, and each copy is true to its original", () => {
  const file = noise(512 * KIB, 1);
  const piece = fc.record({ from: fc.nat(file.length), to: fc.nat(MIB / 2), length: fc.nat(MIB / 2) });
  const property = fc.property(
    fc.array(piece, { maxLength: 5 }),
    fc.array(fc.nat(MIB - 1)),
    (pieces, flips) => {
      const block = new Uint8Array(MIB);
      for (const { from, to, length } of pieces) block.set(file.subarray(from & ~3, from + length), to & ~3);
      for (const at of flips) block[at] ^= 1;
      const rebuilt = Array.from(
        new CopyFinder(new Map([[3, file]])).split(block),
        ({ start, length, origin }) =>
          origin
            ? file.subarray(origin.offset, origin.offset + length)
            : block.subarray(start, start + length),
      );
      expect(Buffer.concat(rebuilt).equals(block)).toBe(true);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 40 });
});

test("a snapshot stores a file once, however many copies RAM has", async () => {
  const item = noise(3 * MIB, 2);
  const machine = await machineHolding(item);
  for (const address of [2 * MIB, 6 * MIB + 24, 11 * MIB - PAGE_SIZE - 4]) {
    const { memory } = mapOf(machine);
    memory.slice(memory.ram).set(item, address);
    mapOf(machine).noteWrite(memory.ram.start + address, item.length);
  }
  machine.physical.write(7 * MIB, 4, 0x1234_5678);

  const bytes = await save(machine);
  expect(bytes.length).toBeLessThan(item.length + 256 * KIB);
  expect(ramOf((await restore(bytes)).machine).equals(ramOf(machine))).toBe(true);
});

test.each([
  ["beyond its original", SECTION.ram, { section: SECTION.item, offset: PAGE_SIZE + 1 }],
  ["of what is no file", SECTION.ram, { section: 1, offset: 0 }],
  ["of no section", SECTION.ram, { section: 99, offset: 0 }],
  ["outside memory", SECTION.ram - 1, { section: SECTION.item, offset: 0 }],
])("a copy %s is damage", async (_, section, origin) => {
  const saved = new MemoryFile("saved", await save(await machineHolding(noise(2 * PAGE_SIZE, 3))));
  const withCopy = async (target: number, from: typeof origin) => {
    const file = new MemoryFile("saved");
    const writer = new RecordWriter({ write: (bytes) => file.write(file.size, bytes) });
    for await (const record of new RecordReader(saved).through(END - 1)) {
      await writer.write(record.section, record.offset, record.bytes());
    }
    await writer.writeCopy(target, 0, PAGE_SIZE, from);
    await writer.end();
    return file.bytes;
  };
  await restore(await withCopy(SECTION.ram, { section: SECTION.item, offset: PAGE_SIZE }));
  await expect(restore(await withCopy(section, origin))).rejects.toThrow(
    /^saved: .*damaged.*can't be unpacked/,
  );
});
