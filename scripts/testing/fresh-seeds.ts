/**
 * Vitest loads this before each test file of a fuzzing run. Tests keep their fixed seeds and short runs in
 * their source, and need no word about fuzzing: here both change on their way to fast-check.
 */

import { writeSync } from "node:fs";
import type { Parameters as Options } from "fast-check";
import { beforeEach, vi } from "vitest";

// Written at once, since a test that hangs never lets a queued message out.
beforeEach(({ task }) => {
  if (process.env.FUZZ_PROGRESS) writeSync(Number(process.env.FUZZ_PROGRESS), `${task.name}\n`);
});

vi.mock("fast-check", async (importOriginal) => {
  const { default: real } = await importOriginal<typeof import("fast-check")>();
  const DEFAULT_RUNS = 100;
  const GOLDEN_RATIO = 0x9e37_79b1;

  /** Seeds that differ in the source still differ. */
  const reseeded = (options: Options = {}) => ({
    ...options,
    seed: Math.imul(Number(process.env.FUZZ_SEED), GOLDEN_RATIO) ^ (options.seed ?? 0),
  });
  const longer = (options: Options = {}) => ({
    ...reseeded(options),
    numRuns: Math.ceil((options.numRuns ?? DEFAULT_RUNS) * Number(process.env.FUZZ_SCALE ?? 1)),
  });

  const fuzzing = {
    ...real,
    assert: (property, options) => real.assert(property, longer(options)),
    check: (property, options) => real.check(property, longer(options)),
    // A test may rely on the size of a sample.
    sample: (source, options) =>
      real.sample(source, reseeded(typeof options === "number" ? { numRuns: options } : options)),
  };
  return { ...fuzzing, default: fuzzing };
});
