import type { SavedCpu } from "../cpu/saved-state.ts";

const FIRST_EIGHT = ["ax", "cx", "dx", "bx", "sp", "bp", "si", "di"];
const SEGMENTS = ["es", "cs", "ss", "ds", "fs", "gs"];

/** By the names of QEMU's monitor, where `eax` is all of RAX and `pc` is a linear address. */
export function namedRegisters({ general, segments, eflags, registers }: SavedCpu): Map<string, bigint> {
  const { rip, cr0, cr2, cr3, cr4, efer } = registers;
  const pc = segments[SEGMENTS.indexOf("cs")].base + rip;
  const values = Object.entries({ pc, rip, eip: rip, eflags, cr0, cr2, cr3, cr4, efer });
  for (const [index, value] of general.entries()) {
    const name = FIRST_EIGHT.at(index);
    values.push([`r${name ?? index}`, value]);
    if (name) values.push([`e${name}`, value]);
  }
  for (const [index, name] of SEGMENTS.entries()) {
    const { selector, base, limit } = segments[index];
    values.push([name, selector], [`${name}.base`, base], [`${name}.limit`, limit]);
  }
  return new Map(values.map(([name, value]) => [name, BigInt(value)]));
}
