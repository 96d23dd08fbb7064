/** The registers as text, laid out like `info registers` in QEMU's monitor, which scripts parse. */

import type { Core } from "../core.ts";
import { is64BitMode, isLongMode } from "./checks.ts";

const REGISTER_NAMES = "AX CX DX BX SP BP SI DI 8 9 10 11 12 13 14 15".split(" ");
const REGISTER_ROWS = [
  [0, 3, 1, 2],
  [6, 7, 5, 4],
  [8, 9, 10, 11],
  [12, 13, 14, 15],
];
const SEGMENT_NAMES = ["ES", "CS", "SS", "DS", "FS", "GS", "LDT", "TR"];

function hex(value: number | bigint, digits: number): string {
  return BigInt.asUintN(4 * digits, BigInt(value))
    .toString(16)
    .padStart(digits, "0");
}

function named(name: string, value: number | bigint, digits: number): string {
  return `${name.padEnd(3)}=${hex(value, digits)}`;
}

export function describeRegisters(core: Core): string {
  return `${[...generalLines(core), ...systemLines(core)].join("\n")}\n`;
}

function generalLines(core: Core): string[] {
  const { registers, rip, cpl } = core.state;
  const wide = is64BitMode(core);
  const prefix = wide ? "R" : "E";
  const digits = wide ? 16 : 8;
  const rows = REGISTER_ROWS.slice(0, wide ? 4 : 2).map((row) =>
    row.map((index) => named(prefix + REGISTER_NAMES[index], registers[index], digits)).join(" "),
  );
  const halted = core.system.internal.activity === "halted" ? 1 : 0;
  const smm = Number(core.system.internal.inSmm);
  const flags = named(`${prefix}FL`, core.flags, 8);
  return [...rows, `${named(`${prefix}IP`, rip, digits)} ${flags} CPL=${cpl} SMM=${smm} HLT=${halted}`];
}

function systemLines(core: Core): string[] {
  const { state } = core;
  const digits = isLongMode(core) ? 16 : 8;
  const segments = state.segments.map(
    ({ selector, base, limit, attributes }, index) =>
      `${named(SEGMENT_NAMES[index], selector, 4)} ${hex(base, digits)} ${hex(limit, 8)} ${hex(attributes, 8)}`,
  );
  const controls = [
    named("CR0", state.cr0, 8),
    named("CR2", state.cr2, digits),
    named("CR3", state.cr3, digits),
    named("CR4", state.cr4, 8),
  ];
  return [
    ...segments,
    `GDT=     ${hex(state.gdtBase, digits)} ${hex(state.gdtLimit, 8)}`,
    `IDT=     ${hex(state.idtBase, digits)} ${hex(state.idtLimit, 8)}`,
    controls.join(" "),
    Array.from(state.breakpoints, (address, index) => named(`DR${index}`, address, digits)).join(" "),
    `${named("DR6", state.dr6, digits)} ${named("DR7", state.dr7, digits)}`,
    named("EFER", state.efer, 16),
  ];
}
