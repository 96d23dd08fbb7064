/** The vocabulary of the decode tables. */

import type { Semantics } from "../emit/emitter.ts";
import type { OperandCode } from "./operand-codes.ts";

export interface Attributes {
  /** Takes LOCK when its r/m operand is memory. */
  readonly lockable?: boolean;
  /** Looks at `Emitter.repeatPrefix`. */
  readonly repeatable?: boolean;
  /** In 64-bit mode, the operand size is 8 unless 0x66 makes it 2 (`default`), or always 8 (`forced`). */
  readonly wide?: "default" | "forced";
  /** An address based on RSP uses the value that RSP has after a pop. */
  readonly addressesAfterPop?: boolean;
  /** Raises #UD in 64-bit mode. */
  readonly legacyOnly?: boolean;
  /** Raises #UD in real and virtual-8086 mode. */
  readonly protectedOnly?: boolean;
  /** Raises #GP(0) unless CPL is 0. */
  readonly privileged?: boolean;
  /** Raises #UD unless the CPU model has this feature, under QEMU's name for it. */
  readonly feature?: string;
  /** Raises #UD or #NM as CR0.EM, CR0.TS and CR4.OSFXSR demand for that unit. */
  readonly unit?: "x87" | "mmx" | "sse";
}

/** One row of the opcode map. */
export interface Form extends Attributes {
  readonly by?: undefined;
  readonly id: number;
  readonly name: string;
  readonly semantics: Semantics;
  readonly operands: readonly OperandCode[];
  readonly hasModRm: boolean;
  readonly ignoresMod: boolean;
}

/** Picks among entries by some more of the instruction. */
export interface Choice {
  readonly by: "reg" | "rm" | "mod" | "prefix" | "mode" | "rexW" | "rexB";
  readonly entries: readonly Entry[];
}

/** A missing entry raises #UD. */
export type Entry = Form | Choice | undefined;

/** Keys are whole opcodes: 0x01, 0x0faf, 0x0f3800, 0x0f3a0f. */
export type OpcodeTable = Readonly<Record<number, Entry>>;

/** The decoder is much faster when all forms, and all operand codes, come from one object literal. */
function uniform(code: OperandCode): OperandCode {
  const { place, size, registers, only, registerSize, aligned, fixed, encoded, specialised } = code;
  return { place, size, registers, only, registerSize, aligned, fixed, encoded, specialised };
}

let formCount = 0;

export function op(
  name: string,
  semantics: Semantics,
  operands: readonly OperandCode[] = [],
  attributes: Attributes = {},
): Form {
  return {
    by: undefined,
    id: formCount++,
    name,
    semantics,
    operands: operands.map(uniform),
    hasModRm: operands.some(({ place }) => place === "reg" || place === "rm"),
    ignoresMod: operands.some(({ place }) => place === "rmRegister"),
    lockable: attributes.lockable,
    repeatable: attributes.repeatable,
    wide: attributes.wide,
    addressesAfterPop: attributes.addressesAfterPop,
    legacyOnly: attributes.legacyOnly,
    protectedOnly: attributes.protectedOnly,
    privileged: attributes.privileged,
    feature: attributes.feature,
    unit: attributes.unit,
  };
}

type ByField = Readonly<Record<number, Entry>>;

function eight(entries: ByField): Entry[] {
  return Array.from({ length: 8 }, (_, field) => entries[field]);
}

export function byReg(entries: ByField): Choice {
  return { by: "reg", entries: eight(entries) };
}

export function byRm(entries: ByField): Choice {
  return { by: "rm", entries: eight(entries) };
}

export function byMod(entries: { memory?: Entry; register?: Entry }): Choice {
  return { by: "mod", entries: [entries.memory, entries.register] };
}

/** By the mandatory prefix. F3 and F2 win over 66, which then still sets the operand size. */
export function byPrefix(entries: { none?: Entry; x66?: Entry; xF3?: Entry; xF2?: Entry }): Choice {
  return { by: "prefix", entries: [entries.none, entries.x66, entries.xF3, entries.xF2] };
}

export function byMode(entries: { legacy?: Entry; long?: Entry }): Choice {
  return { by: "mode", entries: [entries.legacy, entries.long] };
}

export function byRexW(entries: { clear?: Entry; set?: Entry }): Choice {
  return { by: "rexW", entries: [entries.clear, entries.set] };
}

export function byRexB(entries: { clear?: Entry; set?: Entry }): Choice {
  return { by: "rexB", entries: [entries.clear, entries.set] };
}
