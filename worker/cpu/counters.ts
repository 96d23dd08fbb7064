/** Counts of events in Wasm, for `Cpu.statistics`. None of them is on the path of compiled code. */

import type { MachineMemory } from "../bus/layout.ts";
import type { Code } from "../wasm/code.ts";
import type { Value } from "../wasm/value.ts";
import { SCRATCH } from "./scratch.ts";

const COUNTERS = SCRATCH.counters;

export type Counts = Record<keyof typeof COUNTERS, number>;

/** `amount` is an i32. */
export function count(code: Code, name: keyof Counts, amount?: Value): void {
  code.store("i64", COUNTERS[name], code.load("i64", COUNTERS[name]).add(amount?.toI64() ?? 1));
}

export function readCount({ view }: MachineMemory, name: keyof Counts): number {
  return Number(view.getBigUint64(COUNTERS[name], true));
}

export function readCounts(memory: MachineMemory): Counts {
  const names = Object.keys(COUNTERS) as (keyof Counts)[];
  return Object.fromEntries(names.map((name) => [name, readCount(memory, name)])) as Counts;
}
