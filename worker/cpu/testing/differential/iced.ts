/** What the iced-x86 disassembler knows of an instruction, as plain data. */

import iced from "iced-x86";
import { hexOfBytes } from "../../../bus/bytes.ts";

const { RegisterExt, MemorySizeExt } = iced;

export interface GeneralRegister {
  readonly index: number;
  readonly bits: number;
  readonly isHighByte: boolean;
}

export interface Access {
  readonly segment: number;
  readonly base?: GeneralRegister;
  readonly index?: GeneralRegister;
  readonly scale: bigint;
  readonly displacement: bigint;
}

export interface Span {
  readonly offset: number;
  readonly size: number;
}

export interface Disassembly {
  /** Of its form, such as `Add_rm8_r8`. */
  readonly name: string;
  /** In lower case. */
  readonly mnemonic: string;
  readonly length: number;
  /** For each operand that is a general register, that register. */
  readonly operands: readonly (GeneralRegister | undefined)[];
  /** Implicit ones too. */
  readonly accesses: readonly Access[];
  readonly writtenRegisters: readonly number[];
  readonly usesMmx: boolean;
  readonly usesSegmentRegister: boolean;
  /** The size and element type of the memory operand, or of the one that the form could have. */
  readonly dataSize: number;
  readonly dataType: string;
  readonly displacement: Span;
  readonly immediates: readonly Span[];
  readonly isRipRelative: boolean;
  readonly isRepeated: boolean;
  readonly flow: iced.FlowControl;
  /** Sets of `RflagsBits`, which include the x87's condition codes. */
  readonly flags: { readonly read: number; readonly modified: number; readonly undefined: number };
}

/** iced's objects live in its Wasm memory until they are freed. */
function using<Item extends { free(): void }, Result>(item: Item, use: (item: Item) => Result): Result {
  try {
    return use(item);
  } finally {
    item.free();
  }
}

function withInstruction<Result>(
  bytes: Uint8Array,
  bits: number,
  options: iced.DecoderOptions,
  use: (instruction: iced.Instruction, decoder: iced.Decoder) => Result,
  ip = 0,
): Result {
  return using(new iced.Decoder(bits, bytes, options), (decoder) => {
    decoder.ip = BigInt(ip);
    return using(decoder.decode(), (instruction) => use(instruction, decoder));
  });
}

/** Undefined where Intel and AMD read the bytes differently. */
export function identify(bytes: Uint8Array, bits: number): { code: iced.Code; length: number } | undefined {
  const [intel, amd] = [iced.DecoderOptions.None, iced.DecoderOptions.AMD].map((options) =>
    withInstruction(bytes, bits, options, ({ code, length }) => ({ code, length })),
  );
  return intel.code === amd.code && intel.length === amd.length ? intel : undefined;
}

function generalRegister(register: iced.Register): GeneralRegister | undefined {
  if (!RegisterExt.isGPR(register)) {
    return undefined;
  }
  return {
    index: RegisterExt.number(RegisterExt.fullRegister(register)),
    bits: 8 * RegisterExt.size(register),
    isHighByte: register >= iced.Register.AH && register <= iced.Register.BH,
  };
}

function describeAccess({ segment, base, index, scale, displacement }: iced.UsedMemory): Access {
  return {
    segment: RegisterExt.number(segment),
    base: generalRegister(base),
    index: generalRegister(index),
    scale: BigInt(scale),
    displacement,
  };
}

const INFO_FACTORY = new iced.InstructionInfoFactory();
const READS = new Set([iced.OpAccess.Read, iced.OpAccess.CondRead]);

function describeUses(info: iced.InstructionInfo): Pick<Disassembly, "accesses" | "writtenRegisters"> {
  const registers = (info.usedRegisters() as iced.UsedRegister[]).map((used) =>
    using(used, ({ register, access }) => (READS.has(access) ? undefined : generalRegister(register))),
  );
  return {
    accesses: (info.usedMemory() as iced.UsedMemory[]).map((used) => using(used, describeAccess)),
    writtenRegisters: registers.flatMap((register) => register?.index ?? []),
  };
}

function describeConstants(offsets: iced.ConstantOffsets): Pick<Disassembly, "displacement" | "immediates"> {
  return {
    displacement: { offset: offsets.displacementOffset, size: offsets.displacementSize },
    immediates: [
      { offset: offsets.immediateOffset, size: offsets.immediateSize },
      { offset: offsets.immediateOffset2, size: offsets.immediateSize2 },
    ].filter(({ size }) => size > 0),
  };
}

function describe(instruction: iced.Instruction, decoder: iced.Decoder): Disassembly {
  const registers = Array.from({ length: instruction.opCount }, (_, index) =>
    instruction.opKind(index) === iced.OpKind.Register ? instruction.opRegister(index) : iced.Register.None,
  );
  return {
    name: iced.Code[instruction.code],
    mnemonic: iced.Mnemonic[instruction.mnemonic].toLowerCase(),
    length: instruction.length,
    operands: registers.map(generalRegister),
    ...using(INFO_FACTORY.info(instruction), describeUses),
    ...using(decoder.getConstantOffsets(instruction), describeConstants),
    usesMmx: registers.some((register) => RegisterExt.isMM(register)),
    usesSegmentRegister: registers.some((register) => RegisterExt.isSegmentRegister(register)),
    dataSize: MemorySizeExt.size(instruction.memorySize),
    dataType: iced.MemorySize[MemorySizeExt.elementType(instruction.memorySize)],
    isRipRelative: instruction.isIpRelMemoryOperand,
    isRepeated: instruction.isStringInstruction && (instruction.hasRepePrefix || instruction.hasRepnePrefix),
    flow: instruction.flowControl,
    flags: {
      read: instruction.rflagsRead,
      modified: instruction.rflagsModified,
      undefined: instruction.rflagsUndefined,
    },
  };
}

export function disassemble(bytes: Uint8Array, bits: number, ip = 0): Disassembly {
  return withInstruction(bytes, bits, iced.DecoderOptions.None, describe, ip);
}

/** A line for each instruction. */
export function listing(bytes: Uint8Array, bits: number, ip: number): string[] {
  const lines: string[] = [];
  for (let offset = 0; offset < bytes.length; ) {
    const rest = bytes.subarray(offset);
    const print = (instruction: iced.Instruction): number => {
      const encoding = hexOfBytes(rest.subarray(0, instruction.length));
      lines.push(`${(ip + offset).toString(16)}  ${encoding}  ${instruction.toString()}`);
      return instruction.length;
    };
    offset += withInstruction(rest, bits, iced.DecoderOptions.None, print, ip + offset);
  }
  return lines;
}
