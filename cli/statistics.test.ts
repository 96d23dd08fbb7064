import { expect, test } from "vitest";
import { formatStatistics } from "./statistics.ts";

test("counters line up, and nested ones are named by their path", () => {
  const text = formatStatistics({ steps: 1234567, jit: { time: 1.256, exits: new Map([["tlb", 3]]) } });
  expect(text.split("\n")).toEqual(["  steps  1,234,567", "  jit.time    1.26", "  jit.exits.tlb  3"]);
});
