/** Counts of events in Wasm, for `Cpu.statistics`. None of them is on the path of compiled code. */

import type { MachineMemory } from "../bus/layout.ts";
import type { Code } from "../wasm/code.ts";
import type { Value } from "../wasm/value.ts";
import { reserveScratch } from "./state.ts";

const COUNTER_SIZE = 8;

const COUNTERS = {
  /** Instructions that the interpreter ran, apart from those that compiled code called it for. */
  interpreted: reserveScratch(COUNTER_SIZE),
  /** Page walks, for TLB misses and refills. */
  pageWalks: reserveScratch(COUNTER_SIZE),
  /** Regions left for the interpreter: a TLB miss, a fault, a device or a rare case of an instruction. */
  exitsToInterpreter: reserveScratch(COUNTER_SIZE),
  /** Regions left because the slice was over. */
  exitsAtSliceEnd: reserveScratch(COUNTER_SIZE),
  /** Regions left for a look-up: a system instruction, a return to another place, or a new epoch. */
  exitsToLookUp: reserveScratch(COUNTER_SIZE),
};

export type Counts = Record<keyof typeof COUNTERS, number>;

/** `amount` is an i32. */
export function count(code: Code, name: keyof Counts, amount?: Value): void {
  code.store("i64", COUNTERS[name], code.load("i64", COUNTERS[name]).add(amount?.toI64() ?? 1));
}

export function readCounts({ view }: MachineMemory): Counts {
  const counts = Object.entries(COUNTERS).map(([name, address]) => [
    name,
    Number(view.getBigUint64(address, true)),
  ]);
  return Object.fromEntries(counts) as Counts;
}
