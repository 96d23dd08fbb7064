import { expect, test } from "vitest";
import { BlockingBudget } from "./blocking-budget.ts";

test("a slow read bars blocking for nine times as long, and a quick one not at all", () => {
  let time = 0;
  const budget = new BlockingBudget(() => time);
  budget.spend(() => (time += 1));
  expect(budget.allowed).toBe(true);
  budget.spend(() => (time += 10));
  time += 89;
  expect(budget.allowed).toBe(false);
  time += 1;
  expect(budget.allowed).toBe(true);
});
