import { describe, expect, test } from "vitest";
import { hostObstacle } from "./testing/differential/host.ts";
import { programLeeway, programTrials, RECIPES } from "./testing/differential/program-trials.ts";
import { isSelected, scaled } from "./testing/differential/settings.ts";
import { Tiers } from "./testing/differential/tiers.ts";

const PROGRAMS_PER_BATCH = 100;
const HEATED_PROGRAMS = 8;
const HEATING_ROUNDS = 200;

const obstacle = hostObstacle();
const tiers = new Tiers();
const batches = Object.keys(RECIPES)
  .filter((recipe) => isSelected("programs", `programs/${recipe}`))
  .flatMap((recipe) => Array.from({ length: scaled(1) }, (_, batch) => [recipe, batch + 1] as const));

describe.skipIf(batches.length === 0)("random programs match the host", () => {
  test.for(batches)("%s, batch %d", ([recipe, batch], { skip }) => {
    skip(obstacle !== undefined, obstacle);
    const trials = programTrials(recipe, (batch - 1) * PROGRAMS_PER_BATCH, PROGRAMS_PER_BATCH);
    const { cases, completed, whollyCompiled } = tiers.compare(trials, programLeeway);
    expect(completed, "cases that ran to their end").toBeGreaterThan(cases / 3);
    expect(whollyCompiled, "cases that ran wholly in compiled code").toBeGreaterThan(cases / 20);
  });

  test.for(batches)("%s, batch %d, as it gets hot", ([recipe, batch], { skip }) => {
    skip(obstacle !== undefined, obstacle);
    const trials = programTrials(recipe, (batch - 1) * PROGRAMS_PER_BATCH, HEATED_PROGRAMS);
    const { whollyCompiled } = tiers.compareWhileHeating(trials, programLeeway, HEATING_ROUNDS);
    expect(whollyCompiled, "cases that ran wholly in compiled code").toBeGreaterThan(0);
  });
});
