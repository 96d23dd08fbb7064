/** What the manuals leave undefined, or Intel and AMD do differently. Everything else must match exactly. */

import iced from "iced-x86";
import { ARITHMETIC_FLAGS, FLAG, VECTOR } from "../../architecture.ts";
import { RCX, RDI, RSI, RSP } from "../../state.ts";
import { RPL_MASK } from "../../system/descriptors.ts";
import { linearAddress, readRegister } from "./addresses.ts";
import { relaxApproximation, relaxTranscendental } from "./approximations.ts";
import type { Case, Mask } from "./comparison.ts";
import type { InstructionTrial } from "./instruction-trials.ts";
import { FIELD, type Field, GENERAL, SELECTORS, type State, X87_STACK, XMM } from "./snapshot.ts";
import { relaxLogarithmDomain, relaxPowerDomain, relaxRemainder } from "./x87-leeway.ts";

const { RflagsBits } = iced;

export type InstructionCase = Case & { trial: InstructionTrial };
type Rule = (testCase: InstructionCase, mask: Mask) => void;

const UPPER_HALF = -1n << 32n;
const STATUS_FLAGS = ["OF", "SF", "ZF", "AF", "CF", "PF"] as const;
const X87_CONDITIONS = [
  [RflagsBits.C0, 0x100],
  [RflagsBits.C1, 0x200],
  [RflagsBits.C2, 0x400],
  [RflagsBits.C3, 0x4000],
];

/** `flags` is a set of `RflagsBits`. */
export function ignoreFlags(mask: Mask, flags: number): void {
  mask.ignore(
    FIELD.flags,
    STATUS_FLAGS.reduce((bits, name) => bits | (flags & RflagsBits[name] ? FLAG[name] : 0), 0),
  );
  mask.ignore(
    FIELD.x87Status,
    X87_CONDITIONS.reduce((bits, [flag, bit]) => bits | (flags & flag ? bit : 0), 0),
  );
}

function faulted({ input, expected }: InstructionCase): boolean {
  return expected.snapshot.get(FIELD.rip) === input.snapshot.get(FIELD.rip);
}

function firstAddress({ trial, input }: InstructionCase): number {
  return Number(linearAddress(trial.instruction.accesses[0], input.snapshot, trial.environment));
}

function ignoreTarget(testCase: InstructionCase, mask: Mask, bits?: bigint): void {
  const { operands, dataSize } = testCase.trial.instruction;
  if (operands[0]) {
    mask.ignore(GENERAL[operands[0].index], bits);
  } else {
    mask.ignoreMemory(firstAddress(testCase), dataSize);
  }
}

function shiftCount({ trial: { instruction, code }, input }: InstructionCase): number {
  const [immediate] = instruction.immediates;
  if (instruction.name.endsWith("_1")) {
    return 1;
  }
  return immediate
    ? code.bytes[code.bytes.length - 1]
    : Number(readRegister(input.snapshot, instruction.operands.at(-1)));
}

/** What is undefined depends on the count, which iced-x86 can't know. */
function relaxShift(testCase: InstructionCase, mask: Mask): void {
  const { mnemonic, operands, dataSize } = testCase.trial.instruction;
  const bits = operands[0]?.bits ?? 8 * dataSize;
  const count = shiftCount(testCase) & (bits === 64 ? 63 : 31);
  if (count === 0 || faulted(testCase)) {
    return;
  }
  mask.ignore(FIELD.flags, (count > 1 ? FLAG.OF : 0) | (mnemonic.startsWith("s") ? FLAG.AF : 0));
  if (/^(shl|sal|shr)$/.test(mnemonic) && count >= bits) {
    mask.ignore(FIELD.flags, FLAG.CF);
  }
  if (mnemonic.endsWith("d") && count > bits) {
    mask.ignore(FIELD.flags, ARITHMETIC_FLAGS);
    ignoreTarget(testCase, mask);
  }
}

function isMemoryFault({ snapshot }: State): boolean {
  const isLimitFault = snapshot.vector === VECTOR.SS || snapshot.vector === VECTOR.GP;
  return snapshot.vector === VECTOR.PF || (isLimitFault && snapshot.get(FIELD.errorCode) === 0n);
}

/** An instruction that accesses memory in pieces may do so in any order, and stops at the first fault. */
function relaxPiecewiseAccess({ expected, actual }: InstructionCase, mask: Mask): void {
  const bothFault = expected.snapshot.vector !== VECTOR.BP && actual.snapshot.vector !== VECTOR.BP;
  if (bothFault && (isMemoryFault(expected) || isMemoryFault(actual))) {
    mask.ignoreMemory();
    [FIELD.vector, FIELD.errorCode, FIELD.cr2].forEach((field) => mask.ignore(field));
  }
}

/** Registers that were loaded before a fault may keep their new values. */
function relaxPartialLoad(fields: readonly Field[]): Rule {
  return ({ expected }, mask) => {
    if (isMemoryFault(expected)) {
      fields.forEach((field) => mask.ignore(field));
    }
  };
}

/** A null selector loses its RPL whenever the host's kernel returns to the runner. */
function relaxNullSelectors({ expected }: InstructionCase, mask: Mask): void {
  const nulls = SELECTORS.filter((field) => expected.snapshot.get(field) === 0n);
  nulls.forEach((field) => mask.ignore(field, RPL_MASK));
}

function relaxRepetition(testCase: InstructionCase, mask: Mask): void {
  const { trial, input } = testCase;
  const { isRepeated, accesses, flags } = trial.instruction;
  // Intel takes the flags back to before the instruction; AMD leaves those of the last comparison.
  if (isRepeated && faulted(testCase) && flags.modified !== 0) {
    mask.ignore(FIELD.flags, ARITHMETIC_FLAGS);
  }
  // Whether 32-bit registers are zero-extended when no iteration completes differs between the vendors.
  const unmoved =
    BigInt.asUintN(32, input.snapshot.register(RCX) ^ testCase.expected.snapshot.register(RCX)) === 0n;
  if (isRepeated && accesses[0].base?.bits === 32 && unmoved) {
    [RCX, RSI, RDI].forEach((index) => mask.ignore(GENERAL[index], UPPER_HALF));
  }
}

/** Whether a store that faults has already reset TOP and the tags is left open. */
function relaxMmxTransition(testCase: InstructionCase, mask: Mask): void {
  if (faulted(testCase)) {
    [FIELD.x87Status, FIELD.x87Tags, ...X87_STACK].forEach((field) => mask.ignore(field));
  }
}

/** Which of several NaNs reaches each lane depends on the processor. */
function relaxDotProduct({ trial, expected }: InstructionCase, mask: Mask): void {
  const Lanes = trial.instruction.mnemonic === "dpps" ? Float32Array : Float64Array;
  for (const register of XMM) {
    if (new Lanes(Uint8Array.from(expected.snapshot.bytesOf(register)).buffer).includes(Number.NaN)) {
      mask.ignore(register);
    }
  }
}

/** By iced-x86's name for the form. All that match apply. */
const RULES: readonly [RegExp, Rule][] = [
  [/^(R[oc][lr]|S[ah][lr]|Sh[lr]d)_/, relaxShift],
  [/^(Movs|Cmps|Scas|Lods|Stos|Ins|Outs)[bwdq]_/, relaxRepetition],
  [/^(Rcp|Rsqrt)/, relaxApproximation],
  [/^(F2xm1|Fyl2x|Fptan|Fpatan|Fsin|Fcos)/, relaxTranscendental],
  [/^F2xm1/, relaxPowerDomain],
  [/^Fyl2xp1/, relaxLogarithmDomain],
  [/^Fprem/, relaxRemainder],
  [/^F[a-z]+_m80/, relaxPiecewiseAccess],
  [/^(Fxsave|Fxrstor|Fnsave|Frstor|Fnstenv|Fldenv|Pusha|Popa|Enter)/, relaxPiecewiseAccess],
  [/^(Call|Retf|Iret)/, relaxPiecewiseAccess],
  // Of two operands that fault, Zen 5 reports the source and Zen 3 the target.
  [/^Cmps[bwdq]_/, relaxPiecewiseAccess],
  [/^Popa/, relaxPartialLoad(GENERAL.filter((_, index) => index !== RSP))],
  [/^(Mov_Sreg|Pop[wdq]_.S$|L[defg]s_)/, relaxNullSelectors],
  [/^Maskmovq/, relaxMmxTransition],
  [/^Dpp[sd]/, relaxDotProduct],
  // Undefined.
  [/^Bswap_r16/, ignoreTarget],
  // Random.
  [/^Rdrand/, ignoreTarget],
  // Of a zero source, some processors clear the target's upper half and others leave it.
  [
    /^Bs[fr]_r32/,
    (testCase, mask) => {
      if (Number(testCase.expected.snapshot.get(FIELD.flags)) & FLAG.ZF) {
        ignoreTarget(testCase, mask, UPPER_HALF);
      }
    },
  ],
  // Intel writes only the selector's two bytes, and AMD zero-extends it.
  [/^Push[dq]_.S$/, (testCase, mask) => mask.ignoreMemory(firstAddress(testCase) + 2, 6)],
  // Bits 16 to 19 are undefined.
  [/^Lar_r(32|64)/, (testCase, mask) => ignoreTarget(testCase, mask, 0xf_0000n)],
  // The last opcode and pointers, which each vendor keeps at different times, and MXCSR_MASK.
  [
    /^Fxsave/,
    (testCase, mask) => {
      mask.ignoreMemory(firstAddress(testCase) + 6, 18);
      mask.ignoreMemory(firstAddress(testCase) + 28, 4);
    },
  ],
  [/^(Fnstenv_m14|Fnsave_m94)/, (testCase, mask) => mask.ignoreMemory(firstAddress(testCase) + 6, 8)],
  [/^(Fnstenv_m28|Fnsave_m108)/, (testCase, mask) => mask.ignoreMemory(firstAddress(testCase) + 12, 14)],
];

export function instructionLeeway(testCase: InstructionCase, mask: Mask): void {
  const { name, flags } = testCase.trial.instruction;
  const rules = RULES.filter(([pattern]) => pattern.test(name)).map(([, rule]) => rule);
  if (!rules.includes(relaxShift)) {
    ignoreFlags(mask, flags.undefined);
  }
  rules.forEach((rule) => rule(testCase, mask));
}

/** Whether more than its flags may differ between hosts, so that no program can build on its result. */
export function hasLeeway(formName: string): boolean {
  return RULES.some(([pattern, rule]) => pattern.test(formName) && rule !== relaxShift);
}
