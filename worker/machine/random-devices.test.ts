import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { beforeEach, expect, test } from "vitest";
import { LAYOUT } from "../bus/layout.ts";
import { type VmConfig, vmConfigSchema } from "../config/vm-config.ts";
import { guardAllocations } from "./testing/fuzz/canaries.ts";
import { DRIVERS } from "./testing/fuzz/drivers.ts";
import { FuzzHost, MACHINES } from "./testing/fuzz/machines.ts";
import { RandomGuest } from "./testing/fuzz/random-guest.ts";
import { boardOf, differences, wholeState } from "./testing/fuzz/whole-state.ts";
import { create, restore, save } from "./testing/snapshots.ts";

/** A fuzzing run has time to go deeper. */
const ROUNDS = process.env.FUZZ_SEED ? 1500 : 150;
const SEED = fc.noBias(fc.nat());

beforeEach(guardAllocations);

async function start(config: VmConfig) {
  const { machine, cpu } = await create({ config, host: new FuzzHost() });
  const guest = new RandomGuest(machine, cpu, 0xa5);
  guest.enumerate();
  return guest;
}

/** What the guest sees from now on, and all that it ends with. */
async function outcome(guest: RandomGuest, seed: number) {
  guest.seen.length = 0;
  await guest.run(`${seed} later`, ROUNDS);
  const state = await wholeState(guest.machine);
  await guest.machine.dispose();
  return { seen: guest.seen, ...state };
}

test.each(MACHINES)("%s withstands a random guest, and a snapshot changes nothing", async (name, config) => {
  const property = fc.asyncProperty(SEED, async (seed) => {
    const original = await start(config);
    await original.run(`${seed} ${name} hasty`, ROUNDS, true);
    await original.run(`${seed} ${name}`, seed % ROUNDS);
    const { machine, cpu } = await restore(await save(original.machine), { host: new FuzzHost() });
    const copy = new RandomGuest(machine, cpu, 0x3c);
    const found = differences(await outcome(original, seed), await outcome(copy, seed));
    expect(found.slice(0, 8)).toEqual([]);
  });
  await fc.assert(property, { seed: 1, numRuns: 1, endOnFailure: true });
});

test("those machines have every kind of device, and each driver finds its own", async () => {
  const guests = await Promise.all(MACHINES.map(([, config]) => start(config)));
  const present = guests.flatMap(({ machine }) => [...boardOf(machine).devices.values()]);
  const declared = ["devices", "bus", "boards"]
    .flatMap((folder) =>
      readdirSync(join(import.meta.dirname, "..", folder), { recursive: true, withFileTypes: true }),
    )
    .filter((entry) => entry.isFile() && !entry.name.endsWith(".test.ts"))
    .map((entry) => readFileSync(join(entry.parentPath, entry.name), "utf8"))
    .flatMap((source) =>
      Array.from(source.matchAll(/^[^*\n]*declareState\(\s*"([^"]+)"/gm), ([, name]) => name),
    );
  const names = new Set(present.map(({ declaration }) => declaration.name));
  expect(declared).toContain("hpet");
  expect(declared.filter((name) => !names.has(name))).toEqual([]);

  const types = vmConfigSchema.shape.devices.unwrap().element.options.map(({ shape }) => shape.type.value);
  expect(new Set(MACHINES[0][1].devices.map(({ type }) => type))).toEqual(new Set(types));

  const ranges = {
    ports: guests.flatMap(({ machine }) => machine.inspect.portMap()),
    memory: guests.flatMap(({ machine }) => machine.inspect.memoryMap()),
  };
  expect(
    DRIVERS.filter(
      ([name, space]) => !ranges[space].some((range) => name.test(`${range.name} ${range.size}`)),
    ),
  ).toEqual([]);
});

test("the canaries notice a write just outside the guest's memory", async () => {
  const { machine, canaries } = await start(MACHINES[0][1]);
  const { memories, map } = boardOf(machine);
  for (const address of [memories.ram.start - 1, LAYOUT.cpuState.start, LAYOUT.deviceMemory.start]) {
    canaries.check();
    map.memory.bytes[address] ^= 1;
    expect(() => canaries.check()).toThrow("is overwritten");
    map.memory.bytes[address] ^= 1;
  }
});
