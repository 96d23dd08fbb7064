/** Writes a program's text, and keeps track of which flags it has left undefined. */

import iced from "iced-x86";
import { DS, RBP, RBX, RDI, RSI, RSP, SS } from "../../state.ts";
import type { Environment } from "./address-space.ts";
import type { Random } from "./random.ts";

const { RflagsBits } = iced;

export const STATUS_FLAGS =
  RflagsBits.OF | RflagsBits.SF | RflagsBits.ZF | RflagsBits.AF | RflagsBits.CF | RflagsBits.PF;

/** Flags that may be undefined where paths meet. A jump defines any others first. */
const UNDEFINED_AT_LABELS = RflagsBits.AF | RflagsBits.C0 | RflagsBits.C1 | RflagsBits.C2 | RflagsBits.C3;

export interface FlagEffects {
  readonly modified?: number;
  readonly undefined?: number;
}

export const ARITHMETIC: FlagEffects = { modified: STATUS_FLAGS };
export const LOGIC: FlagEffects = { modified: STATUS_FLAGS, undefined: RflagsBits.AF };
export const COUNTING: FlagEffects = { modified: STATUS_FLAGS & ~RflagsBits.CF };

const STEMS = ["ax", "cx", "dx", "bx", "sp", "bp", "si", "di"];

export function registerName(index: number, bits: number): string {
  if (index >= STEMS.length) {
    return `r${index}${{ 8: "b", 16: "w", 32: "d" }[bits] ?? ""}`;
  }
  const stem = STEMS[index];
  return bits === 8 ? `${stem.replace("x", "")}l` : `${{ 32: "e", 64: "r" }[bits] ?? ""}${stem}`;
}

export class ProgramWriter {
  /** Registers that point into the data pages throughout. */
  readonly pointers: readonly number[];
  readonly counter: number;
  /** Registers that any instruction may overwrite. */
  readonly scratch: readonly number[];
  /** The width of pointers and stack entries. */
  readonly bits: number;
  /** The undefined flags before each statement. */
  readonly undefinedBefore: number[] = [];
  /** Whether code further out needs the counter's value. */
  counterInUse = false;
  private undefinedNow = 0;
  private readonly lines: string[] = [];
  private labels = 0;

  constructor(
    readonly random: Random,
    readonly environment: Environment,
    private readonly name: string,
    /** The offset of the first byte in the code segment. */
    private readonly origin: number,
  ) {
    this.bits = environment.bits;
    const all = Array.from({ length: this.bits === 64 ? 16 : 8 }, (_, index) => index);
    const candidates = this.bits === 64 ? all.filter((index) => index > RSP) : [RBX, RBP, RSI, RDI];
    // RBP as a base brings in the stack segment.
    const bases = candidates.filter(
      (index) => environment.segments[SS] === environment.segments[DS] || index !== RBP,
    );
    this.pointers = random.shuffled(bases).slice(0, this.bits === 64 ? 2 : 1);
    this.counter = random.pick(candidates.filter((index) => !this.pointers.includes(index)));
    this.scratch = all.filter((index) => ![RSP, this.counter, ...this.pointers].includes(index));
  }

  get undefinedFlags(): number {
    return this.undefinedNow;
  }

  full(index: number): string {
    return registerName(index, this.bits);
  }

  anyScratch(bits = this.bits): string {
    return registerName(this.random.pick(this.scratch), bits);
  }

  newLabel(): string {
    return `.L${this.name}_${this.labels++}`;
  }

  /** A label's offset in the code segment, as a constant. */
  offsetOf(label: string): string {
    return `(${label} - ${this.statementLabel(0)} + ${this.origin})`;
  }

  emit(statement: string, effects: FlagEffects = {}): void {
    this.lines.push(`${this.statementLabel(this.undefinedBefore.length)}: ${statement}`);
    this.undefinedBefore.push(this.undefinedNow);
    this.undefinedNow = (this.undefinedNow & ~(effects.modified ?? 0)) | (effects.undefined ?? 0);
  }

  /** Makes sure that `flags` have values that every processor agrees on. */
  define(flags: number = STATUS_FLAGS & ~UNDEFINED_AT_LABELS): void {
    if (this.undefinedNow & flags) {
      const bits = this.random.pick([16, 32, this.bits]);
      const operation = this.random.pick(["cmp", "add", "sub"]);
      this.emit(`${operation} ${this.anyScratch(bits)}, ${this.anyScratch(bits)}`, ARITHMETIC);
    }
  }

  /** Any jump, call or return. */
  transfer(statement: string): void {
    this.define();
    this.emit(statement);
  }

  place(label: string): void {
    this.define();
    this.mark(label);
    this.undefinedNow = UNDEFINED_AT_LABELS;
  }

  /** A label that nothing jumps to. */
  mark(label: string): void {
    this.lines.push(`${label}:`);
  }

  /** Assembles to the code, and then each statement's distance from its start as a 16-bit word. */
  finish(): string {
    const distances = this.undefinedBefore.map(
      (_, index) => `.word ${this.statementLabel(index)} - ${this.statementLabel(0)}`,
    );
    return [`.code${this.bits}`, ...this.lines, ...distances].join("\n");
  }

  private statementLabel(index: number): string {
    return `.L${this.name}_at${index}`;
  }
}
