/** Random instructions that leave a program's pointers, counter and stack intact. */

import iced from "iced-x86";
import { toLittleEndian } from "../../../bus/bytes.ts";
import { RBP, RBX, RDI, RSI, RSP } from "../../state.ts";
import { type CatalogueForm, COMPARABLE_FORMS } from "./catalogue.ts";
import { type Addressing, encode } from "./encodings.ts";
import { type Disassembly, disassemble } from "./iced.ts";
import { hasLeeway } from "./leeway.ts";
import { type FlagEffects, type ProgramWriter, STATUS_FLAGS } from "./program-writer.ts";
import { edgeInteger } from "./values.ts";

const { RflagsBits } = iced;

/** Forms that always fault, or whose operands must be prepared. */
const UNFIT =
  /^(In_|Out_|Cli|Sti|Ud|Int|Bound|L[defgs]s_|Lar_|Lsl_|Ver[rw]_|Ldmxcsr|Fldcw|Fnstsw|Xlat|Mov_.*moffs|Sh[lr]d_rm16)/;

const USABLE = COMPARABLE_FORMS.filter(({ name }) => !UNFIT.test(name) && !hasLeeway(name));

function forms(pattern: RegExp): CatalogueForm[] {
  return USABLE.filter(({ mnemonic }) => pattern.test(mnemonic));
}

export const PALETTE = {
  moves: forms(/^(mov|movzx|movsx|movsxd|lea|xchg)$/),
  arithmetic: forms(/^(add|sub|and|or|xor|cmp|test|inc|dec|neg|not)$/),
  shifts: forms(/^(s[ah][lr]|sh[lr]d|r[oc][lr]|i?mul|bt[crs]?)$/),
  flagReaders: forms(/^(adc|sbb|set.*|cmov.*|lahf|sahf|cmc|stc|clc)$/),
  integer: USABLE.filter(({ group }) => group === "integer"),
  vector: USABLE.filter(({ group, name }) => group === "vector" && !/_mm/.test(name)),
  x87AndMmx: USABLE.filter(({ group, name }) => group === "x87" || /_mm/.test(name)),
};

const RM_16 = new Map([
  [RSI, 4],
  [RDI, 5],
  [RBX, 7],
]);
const SIB_FOLLOWS = RSP;
const NO_INDEX = RSP;

export interface Address {
  readonly base: number;
  readonly index?: number;
  readonly scaleShift?: number;
  readonly displacement: number;
}

function addressing(
  bits: number,
  { base, index = NO_INDEX, scaleShift = 0, displacement }: Address,
): Addressing {
  const isShort = displacement >= -128 && displacement < 128;
  const omitted = displacement === 0 && (base & 7) !== RBP;
  const mod = omitted ? 0 : isShort ? 1 : 2;
  const tail = [...toLittleEndian(BigInt(displacement), [0, 1, Math.min(bits / 8, 4)][mod])];
  const rexBits = (base >> 3) | ((index >> 3) << 1);
  if (bits === 16) {
    return { bytes: [(mod << 6) | (RM_16.get(base) ?? 0), ...tail], rexBits };
  }
  if (index === NO_INDEX && (base & 7) !== SIB_FOLLOWS) {
    return { bytes: [(mod << 6) | (base & 7), ...tail], rexBits };
  }
  return {
    bytes: [(mod << 6) | SIB_FOLLOWS, (scaleShift << 6) | ((index & 7) << 3) | (base & 7), ...tail],
    rexBits,
  };
}

function isHarmless(writer: ProgramWriter, instruction: Disassembly, isInMemory: boolean): boolean {
  const { flow, writtenRegisters, accesses, flags, usesSegmentRegister, mnemonic, immediates } = instruction;
  const reachesFar = isInMemory && /^bt[crs]?$/.test(mnemonic) && immediates.length === 0;
  return (
    flow === iced.FlowControl.Next &&
    !usesSegmentRegister &&
    !reachesFar &&
    accesses.length <= Number(isInMemory) &&
    writtenRegisters.every((index) => writer.scratch.includes(index)) &&
    !(flags.read & writer.undefinedFlags)
  );
}

/** A count in CL may be 0, which changes no flag, or reach a narrow operand's size, which leaves CF undefined. */
function flagEffects({ mnemonic, flags, operands, dataSize, name }: Disassembly): FlagEffects {
  if (!/^(s[ah][lr]|sh[lr]d|r[oc][lr])$/.test(mnemonic)) {
    return flags;
  }
  const isNarrow = (operands[0]?.bits ?? 8 * dataSize) < 32 && mnemonic.startsWith("s");
  const carry = isNarrow && !name.endsWith("_1") ? RflagsBits.CF & flags.modified : 0;
  const overflow = name.endsWith("_1") ? 0 : RflagsBits.OF;
  return {
    modified: name.endsWith("_CL") ? 0 : flags.modified & STATUS_FLAGS,
    undefined: flags.undefined | carry | overflow,
  };
}

const ATTEMPTS = 20;

/** Emits one of `palette`, with its r/m operand at `address` if there is one. */
export function emitInstruction(
  writer: ProgramWriter,
  palette: readonly CatalogueForm[],
  address?: Address,
): void {
  const { random, bits } = writer;
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const form = random.pick(palette);
    const isInMemory = address !== undefined && form.hasModRm;
    const operand = isInMemory ? addressing(bits, address) : "register";
    const bytes = form.modes.includes(bits)
      ? encode(random, form, { bits, operand, prefixed: false })
      : undefined;
    if (!bytes) {
      continue;
    }
    for (const { offset, size } of disassemble(bytes, bits).immediates) {
      bytes.set(toLittleEndian(edgeInteger(random, 8 * size), size), offset);
    }
    const instruction = disassemble(bytes, bits);
    // A misaligned vector would end most programs early.
    const isMisaligned = isInMemory && instruction.dataSize === 16 && address.displacement % 16 !== 0;
    if (isHarmless(writer, instruction, isInMemory) && !isMisaligned) {
      writer.emit(`.byte ${bytes.join(",")}`, flagEffects(instruction));
      return;
    }
  }
}
