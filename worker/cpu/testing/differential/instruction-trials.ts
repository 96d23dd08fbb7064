/** Trials of one instruction each. */

import iced from "iced-x86";
import { toLittleEndian } from "../../../bus/bytes.ts";
import { PAGE_SIZE } from "../../../bus/layout.ts";
import { MAXIMUM_INSTRUCTION_LENGTH } from "../../architecture.ts";
import { CS } from "../../state.ts";
import { CODE, type Environment, FLAT_32, LONG, SEGMENTED_16, SEGMENTED_32 } from "./address-space.ts";
import {
  aim,
  branchTarget,
  dataAddress,
  linearAddress,
  NON_CANONICAL,
  patchData,
  segmentBase,
} from "./addresses.ts";
import type { CatalogueForm } from "./catalogue.ts";
import { encode } from "./encodings.ts";
import { type Disassembly, disassemble, type Span } from "./iced.ts";
import type { Random } from "./random.ts";
import { drawValue, type Flavour, POOLS, randomSnapshot } from "./registers.ts";
import { scaled, seeded } from "./settings.ts";
import type { Patch, State, Trial } from "./snapshot.ts";
import { farTarget, preparationFor } from "./special-inputs.ts";
import { type ElementType, edgeInteger, floatsFor, VECTOR_BYTES } from "./values.ts";

export interface InstructionTrial extends Trial {
  readonly instruction: Disassembly;
}

type Encoding = Omit<Trial, "inputs">;

const INPUTS_PER_ENCODING = 16;

type Variant = readonly [Environment, "register" | "memory", "plain" | "prefixed"];

const VARIANTS: readonly Variant[] = [
  [LONG, "register", "plain"],
  [LONG, "register", "prefixed"],
  [LONG, "memory", "plain"],
  [LONG, "memory", "prefixed"],
  [FLAT_32, "register", "plain"],
  [FLAT_32, "memory", "plain"],
  [SEGMENTED_32, "memory", "prefixed"],
  [SEGMENTED_16, "register", "prefixed"],
  [SEGMENTED_16, "memory", "plain"],
];

/** Forms in which an immediate or a segment register picks the behaviour get this many times the encodings. */
const VARIED_FORM_WEIGHT = 3;

/** The one interrupt that Linux lets a program raise and does not answer with a signal. */
const LINUX_SYSTEM_CALL = 0x80n;

function put(bytes: Uint8Array, { offset, size }: Span, value: bigint): void {
  bytes.set(toLittleEndian(value, size), offset);
}

/** Chooses the immediates, and the displacement where no register can aim the address. */
function chooseConstants(random: Random, form: CatalogueForm, environment: Environment, code: Patch): void {
  const ip = code.address - environment.segments[CS].base;
  const instruction = disassemble(code.bytes, environment.bits, ip);
  const { immediates, displacement, accesses, isRipRelative, length } = instruction;
  const direct = accesses.find(({ base, index }) => !base && !index);
  if (direct) {
    const offset = BigInt(dataAddress(random, instruction)) - segmentBase(environment, direct.segment);
    put(code.bytes, displacement, offset - BigInt(isRipRelative ? ip + length : 0));
  }
  if (form.name.includes("_ptr16")) {
    farTarget(random, environment).forEach((value, index) => put(code.bytes, immediates[index], value));
  } else if (form.name.includes("_rel8")) {
    put(
      code.bytes,
      immediates[0],
      BigInt(random.oneIn(2) ? random.below(128) : random.between(-128, -length - 1)),
    );
  } else if (form.name.includes("_rel")) {
    put(code.bytes, immediates[0], BigInt(branchTarget(random, environment) - ip - length));
  } else {
    for (const span of immediates) {
      const value = edgeInteger(random, 8 * span.size);
      put(code.bytes, span, form.mnemonic === "int" && value === LINUX_SYSTEM_CALL ? 4n : value);
    }
  }
}

const INTEGER_TYPES: readonly ElementType[] = ["int8", "int16", "int32", "int64"];

function elementTypeOf(typeName: string): ElementType | undefined {
  const name = typeName.toLowerCase().replace("uint", "int");
  return /^(int(8|16|32|64)|float(32|64|80)|bcd)$/.test(name) ? (name as ElementType) : undefined;
}

/** The element types worth putting in the operands. */
function operandTypes({ mnemonic, dataType, operands }: Disassembly): readonly ElementType[] {
  const registerBits = operands.find((register) => register)?.bits;
  const own = elementTypeOf(dataType) ?? elementTypeOf(`int${registerBits}`);
  if (/^pcmp.str/.test(mnemonic)) {
    return ["text", "wideText"];
  }
  return own ? [own] : INTEGER_TYPES;
}

function chooseFlavour(random: Random, instruction: Disassembly, type: ElementType): Flavour {
  const isShift = /^ps[lr][la][wdq]$/.test(instruction.mnemonic);
  const isOrdinary = random.oneIn(3);
  const xmm = isShift && random.oneIn(2) ? "int64" : floatsFor(type, isOrdinary);
  const isX87 = instruction.mnemonic.startsWith("f");
  return {
    general: type.startsWith("int") && random.oneIn(2) ? type : "int64",
    xmm,
    x87: instruction.usesMmx ? xmm : floatsFor("float80", isOrdinary),
    recurring: random.oneIn(8) ? POOLS.draw(random, isX87 ? "float80" : type) : undefined,
  };
}

const STRING_VECTORS = 4;

function makeInputs(
  random: Random,
  environment: Environment,
  entry: number,
  instruction: Disassembly,
): State[] {
  const { accesses, isRepeated } = instruction;
  const types = operandTypes(instruction);
  // The manuals don't say whether a far call out of 64-bit code looks at the upper half of RSP.
  const mayStray = environment.bits === 64 && !instruction.name.startsWith("Call_m16");
  const prepare = preparationFor(instruction);
  return Array.from({ length: INPUTS_PER_ENCODING }, () => {
    const flavour = chooseFlavour(random, instruction, random.pick(types));
    const snapshot = randomSnapshot(random, environment, entry, flavour);
    const prepared = prepare?.({ random, environment, instruction, snapshot });
    let target = 0;
    // The first access has the last word where two share a register.
    for (const access of accesses.toReversed()) {
      const overlaps = isRepeated && target !== 0 && random.oneIn(4);
      target = overlaps ? target + random.between(-9, 9) : dataAddress(random, instruction);
      const stray = mayStray && random.oneIn(40) ? NON_CANONICAL : 0n;
      aim(access, BigInt(target) + stray, snapshot, environment);
    }
    const patches = (prepared ? accesses.slice(0, 1) : accesses).flatMap((access) => {
      const address = linearAddress(access, snapshot, environment);
      const draw = (): Uint8Array => drawValue(random, flavour.xmm, flavour);
      if (isRepeated) {
        const bytes = Buffer.concat(Array.from({ length: STRING_VECTORS }, draw));
        return patchData(address - BigInt(2 * VECTOR_BYTES), bytes);
      }
      return patchData(address, prepared ?? draw());
    });
    return { snapshot, patches };
  });
}

/** Now and then across the boundary of the two code pages. */
function codeAddress(random: Random, length: number): number {
  const boundary = CODE.start + PAGE_SIZE;
  return random.oneIn(16) ? boundary - random.between(1, length) : boundary - 0x800 + random.below(0x400);
}

function makeEncoding(
  random: Random,
  form: CatalogueForm,
  [environment, operand, style]: Variant,
): Encoding[] {
  const bytes = encode(random, form, { bits: environment.bits, operand, prefixed: style === "prefixed" });
  if (!bytes) {
    return [];
  }
  const code = { address: codeAddress(random, bytes.length), bytes };
  chooseConstants(random, form, environment, code);
  return [{ environment, code }];
}

export function instructionEncodings(form: CatalogueForm): Encoding[] {
  const random = seeded(form.name);
  const rounds = scaled(/imm8$|Sreg/.test(form.name) ? VARIED_FORM_WEIGHT : 1);
  const variants = VARIANTS.filter(([{ bits }]) => form.modes.includes(bits));
  return Array.from({ length: rounds }, () => variants)
    .flat()
    .flatMap((variant) => makeEncoding(random, form, variant));
}

export function instructionTrials(form: CatalogueForm): InstructionTrial[] {
  const random = seeded(`inputs of ${form.name}`);
  return instructionEncodings(form).map(({ environment, code }) => {
    const instruction = disassemble(
      code.bytes,
      environment.bits,
      code.address - environment.segments[CS].base,
    );
    return {
      environment,
      code,
      instruction,
      inputs: makeInputs(random, environment, code.address, instruction),
    };
  });
}

/** The bytes that are to be fetched, and where from. */
type Placement = (random: Random, code: Patch) => Patch;

const NEUTRAL_PREFIX = 0x3e;

export const FETCH_LIMITS: Record<string, Placement> = {
  "run into an unmapped page": (random, { bytes }) => {
    const kept = random.between(1, bytes.length);
    return { address: CODE.end - kept, bytes: bytes.subarray(0, kept) };
  },
  "are padded to 15 bytes or beyond": (random, { address, bytes }) => {
    const padded = new Uint8Array(MAXIMUM_INSTRUCTION_LENGTH + random.below(2)).fill(NEUTRAL_PREFIX);
    padded.set(bytes, padded.length - bytes.length);
    return { address, bytes: padded };
  },
};

/** Register forms that neither branch nor touch memory, so that moving them changes nothing else. */
export function fetchTrials(form: CatalogueForm, place: Placement): InstructionTrial[] {
  const random = seeded(`fetch of ${form.name}`);
  const [environment] = random.pick(VARIANTS);
  const variant: Variant = [environment, "register", "plain"];
  return makeEncoding(random, form, variant).flatMap((encoding) => {
    const instruction = disassemble(encoding.code.bytes, environment.bits);
    if (instruction.accesses.length > 0 || instruction.flow !== iced.FlowControl.Next) {
      return [];
    }
    const code = place(random, encoding.code);
    const inputs = makeInputs(random, environment, code.address, instruction).slice(0, 1);
    return [{ environment, code, instruction, inputs }];
  });
}
