/**
 * `STATE.budget` counts down the instructions of a slice. Running out is noticed at the next jump. A slice
 * that must end at once has `CUT` taken from its budget, which keeps the count of what ran.
 */

import type { Code } from "../wasm/code.ts";
import type { Value } from "../wasm/value.ts";
import { STATE } from "./state.ts";

const CUT = 1 << 30;
const CUT_BELOW = -CUT / 2;

export const LONGEST_SLICE = CUT / 4;

/** What a budget would be if its slice had not been cut. */
export function uncut(budget: number): number {
  const signed = budget | 0;
  return signed < CUT_BELOW ? signed + CUT : signed;
}

export function cut(budget: number): number {
  return uncut(budget) - CUT;
}

export function isCut(budget: Value): Value {
  return budget.less(CUT_BELOW);
}

export function loadBudget(code: Code): Value {
  return code.load("i32", STATE.budget.address);
}

export function emitCut(code: Code): void {
  const budget = loadBudget(code);
  code.store("i32", STATE.budget.address, isCut(budget).select(budget, budget.subtract(CUT)));
}
