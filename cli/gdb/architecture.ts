/** GDB takes one architecture for a whole connection, so it is shown the widest mode that the CPU has. */

import { type Register, REGISTERS } from "../../worker/debug/registers.ts";
import type { Machine } from "../../worker/machine/machine.ts";

export interface ShownRegister extends Pick<Register, "name" | "bits" | "group"> {
  /** Its name in `REGISTERS`. */
  readonly source: string;
}

export interface Architecture {
  readonly name: string;
  readonly registers: readonly ShownRegister[];
}

const LONG_MODE_ONLY = /^(r|xmm)(8|9|1\d)$|^k_gs_base$/;

function wide({ name, bits, group }: Register): ShownRegister {
  return { name, bits, group, source: name };
}

/** GDB 13 aborts if an i386 has its feature for segment bases, so those go with the control registers. */
function narrow({ name, bits, group }: Register): ShownRegister {
  return {
    name: name.replace(/^r/, "e"),
    bits: bits === 64 ? 32 : bits,
    group: group === "base" ? "control" : group,
    source: name,
  };
}

const X86_64: Architecture = { name: "i386:x86-64", registers: REGISTERS.map(wide) };
const I386: Architecture = {
  name: "i386",
  registers: REGISTERS.filter(({ name }) => !LONG_MODE_ONLY.test(name)).map(narrow),
};

export function architectureOf(machine: Machine): Architecture {
  return machine.debug.hasLongMode ? X86_64 : I386;
}
