import fc from "fast-check";
import { beforeEach, expect, onTestFinished, test } from "vitest";
import { MIB } from "../bus/layout.ts";
import type { CpuConfig } from "../config/vm-config.ts";
import type { SavedCpu } from "../cpu/saved-state.ts";
import { Machine } from "./machine.ts";
import { Canaries, guardAllocations } from "./testing/fuzz/canaries.ts";
import { REPEATABLE } from "./testing/fuzz/machines.ts";
import { type Mode, MODES, randomImage, randomState } from "./testing/fuzz/random-code.ts";
import { runUntil } from "./testing/fuzz/run-until.ts";
import { Values } from "./testing/fuzz/values.ts";
import { boardOf, declaredState, differences, digest } from "./testing/fuzz/whole-state.ts";
import { testConfig, TestHost } from "./testing/test-host.ts";

const ALL_MODES = Object.keys(MODES) as Mode[];
const SEED = fc.noBias(fc.nat());

beforeEach(guardAllocations);

async function start(jit: CpuConfig["jit"], canaryPattern: number) {
  const config = testConfig({ ...REPEATABLE, cpu: { jit, count: 2 } });
  const machine = await Machine.create(config, new TestHost());
  onTestFinished(() => machine.dispose());
  // A triple fault ends a trial.
  machine.subscribe(({ type }) => type === "reset" && machine.pause());
  const { map, processor } = boardOf(machine);
  const canaries = new Canaries(map.memory, canaryPattern);
  const initial = processor.cores[0].save() as SavedCpu;

  /** Starts both CPUs `starts` times in the same memory, since random code soon gets stuck. */
  return async (mode: Mode, seed: number, starts: number, instructions: number) => {
    const values = new Values(`${seed} ${mode}`);
    const image = randomImage(values, mode);
    for (let left = starts; left > 0; left--) {
      machine.start();
      machine.pause();
      if (left === starts) machine.reset();
      map.dma.write(0, image);
      for (const core of processor.cores) core.restore(randomState(values, mode, initial));
      await runUntil(machine, machine.guestTime + instructions);
    }
    canaries.check();
    return { ...declaredState(machine), memory: digest(machine.inspect.readMemory(0, MIB)) };
  };
}

test("random code in every mode stays in the guest", async () => {
  const interpret = await start("off", 0xa5);
  const property = fc.asyncProperty(SEED, async (seed) => {
    for (const mode of ALL_MODES) expect((await interpret(mode, seed, 12, 100)).processors).toHaveLength(2);
  });
  await fc.assert(property, { seed: 1, numRuns: 1, endOnFailure: true });
});

// The last 728 instructions of an exact slice are single-stepped. Unless the JIT is eager, code must first get hot.
test.each([
  ["eager", 800],
  ["on", 20_000],
] as const)("random code does the same with the JIT %s as without", async (jit, length) => {
  const [interpret, compile] = [await start("off", 0xa5), await start(jit, 0x3c)];
  const property = fc.asyncProperty(SEED, async (seed) => {
    for (const mode of ALL_MODES) {
      const [expected, actual] = [
        await interpret(mode, seed, 1, length),
        await compile(mode, seed, 1, length),
      ];
      expect(differences(expected, actual).slice(0, 12), mode).toEqual([]);
    }
  });
  await fc.assert(property, { seed: 2, numRuns: 1, endOnFailure: true });
});
