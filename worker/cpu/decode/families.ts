/** Runs of opcodes that differ only in a register or a condition. */

import { CONDITION_NAMES } from "../emit/lazy-flags.ts";
import type { Entry, OpcodeTable } from "./form.ts";

export function run(first: number, count: number, entry: (index: number) => Entry): OpcodeTable {
  return Object.fromEntries(Array.from({ length: count }, (_, index) => [first + index, entry(index)]));
}

/** Eight opcodes whose low bits name a register. */
export function eachRegister(first: number, entry: Entry): OpcodeTable {
  return run(first, 8, () => entry);
}

export function eachCondition(first: number, entry: (name: string, encoding: number) => Entry): OpcodeTable {
  return run(first, CONDITION_NAMES.length, (encoding) => entry(CONDITION_NAMES[encoding], encoding));
}
