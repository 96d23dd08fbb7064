import { MAXIMUM_INSTRUCTION_LENGTH } from "../architecture.ts";
import { MODE } from "../mode.ts";
import { CS, DS, ES, FS, GS, NO_REGISTER, RBP, RBX, RDI, RSI, RSP, SS } from "../state.ts";
import type { Choice, Form } from "./form.ts";
import { type Instruction, SHAPE_MODE_MASK, sizeOf } from "./instruction.ts";
import { OPCODE_MAP } from "./opcode-map.ts";
import type { OperandCode } from "./operand-codes.ts";
import { admit, INVALID_OPCODE, PROTECTION_FAULT } from "./refusals.ts";

const PREFIX = { OPERAND_SIZE: 0x66, ADDRESS_SIZE: 0x67, LOCK: 0xf0, REPNE: 0xf2, REPE: 0xf3 } as const;
const SEGMENT_PREFIXES: Record<number, number> = {
  0x26: ES,
  0x2e: CS,
  0x36: SS,
  0x3e: DS,
  0x64: FS,
  0x65: GS,
};
const LEGACY_PREFIXES = [...Object.values(PREFIX), ...Object.keys(SEGMENT_PREFIXES).map(Number)];
const IS_LEGACY_PREFIX = Array.from({ length: 256 }, (_, byte) => LEGACY_PREFIXES.includes(byte));
const REX = { PRESENT: 0x40, W: 8, R: 4, X: 2, B: 1 } as const;
const ESCAPE = 0x0f;
const THREE_BYTE_ESCAPES = [0x0f38, 0x0f3a];
const REGISTER_MOD = 3;
const NONE = -1;
const ENTRIES = new Map(Object.entries(OPCODE_MAP).map(([opcode, entry]) => [Number(opcode), entry]));
const ONE_BYTE_ENTRIES = Array.from({ length: 256 }, (_, opcode) => ENTRIES.get(opcode));

/** SDM volume 2, table 2-1: base and index for each r/m. */
const ADDRESSES_16 = [
  [RBX, RSI],
  [RBX, RDI],
  [RBP, RSI],
  [RBP, RDI],
  [RSI, NO_REGISTER],
  [RDI, NO_REGISTER],
  [RBP, NO_REGISTER],
  [RBX, NO_REGISTER],
];

/** Turns bytes into an `Instruction`. One that is invalid decodes as a form that raises its fault. */
export class Decoder {
  private bytes: Uint8Array = new Uint8Array(0);
  private position = 0;
  private mode = 0;
  private rex = 0;
  private modRm = NONE;
  private segmentOverride = NONE;
  private repeat = 0;
  private locked = false;
  private operandSizePrefix = false;
  private addressSizePrefix = false;

  constructor(private readonly features: ReadonlySet<string>) {}

  /** The result depends on exactly `length` bytes, whatever follows them. */
  decode(bytes: Uint8Array, start: number, mode: number): Instruction {
    this.bytes = bytes;
    this.position = start;
    this.mode = mode;
    this.modRm = NONE;
    const opcode = this.readOpcode(this.readPrefixes());
    const form = this.choose(opcode);
    const instruction = this.begin(form);
    const valid = this.readOperands(instruction, opcode);
    instruction.opcode = ((opcode & 0xff) << 8) | Math.max(this.modRm, 0);
    instruction.length = Math.min(this.position - start, MAXIMUM_INSTRUCTION_LENGTH);
    if (this.position - start > MAXIMUM_INSTRUCTION_LENGTH) {
      instruction.form = PROTECTION_FAULT;
    } else if (!valid || (this.locked && !(form.lockable && instruction.inMemory))) {
      instruction.form = INVALID_OPCODE;
    } else {
      instruction.form = admit(form, mode, this.features);
    }
    return instruction;
  }

  private next(): number {
    return this.bytes[this.position++] | 0;
  }

  private readSigned(size: number): number | bigint {
    if (size === 8) {
      const low = BigInt.asUintN(32, BigInt(this.readSigned(4)));
      return (BigInt(this.readSigned(4)) << 32n) | low;
    }
    let value = 0;
    for (let shift = 0; shift < 8 * size; shift += 8) {
      value |= this.next() << shift;
    }
    const unused = 32 - 8 * size;
    return (value << unused) >> unused;
  }

  /** Returns the first byte that is no prefix. */
  private readPrefixes(): number {
    this.rex = this.repeat = 0;
    this.segmentOverride = NONE;
    this.locked = this.operandSizePrefix = this.addressSizePrefix = false;
    for (let count = 0; count < MAXIMUM_INSTRUCTION_LENGTH; count++) {
      const byte = this.next();
      if (this.mode & MODE.LONG && (byte & 0xf0) === REX.PRESENT) {
        this.rex = byte;
      } else if (IS_LEGACY_PREFIX[byte]) {
        this.takeLegacyPrefix(byte);
        this.rex = 0;
      } else {
        return byte;
      }
    }
    return this.next();
  }

  private takeLegacyPrefix(byte: number): void {
    switch (byte) {
      case PREFIX.OPERAND_SIZE:
        this.operandSizePrefix = true;
        break;
      case PREFIX.ADDRESS_SIZE:
        this.addressSizePrefix = true;
        break;
      case PREFIX.LOCK:
        this.locked = true;
        break;
      case PREFIX.REPE:
      case PREFIX.REPNE:
        this.repeat = byte;
        break;
      default:
        if (SEGMENT_PREFIXES[byte] >= FS || !(this.mode & MODE.LONG)) {
          this.segmentOverride = SEGMENT_PREFIXES[byte];
        }
    }
  }

  private readOpcode(first: number): number {
    if (first !== ESCAPE) {
      return first;
    }
    const opcode = (first << 8) | this.next();
    return THREE_BYTE_ESCAPES.includes(opcode) ? (opcode << 8) | this.next() : opcode;
  }

  private readModRm(): number {
    if (this.modRm === NONE) {
      this.modRm = this.next();
    }
    return this.modRm;
  }

  private choose(opcode: number): Form {
    let entry = opcode < ONE_BYTE_ENTRIES.length ? ONE_BYTE_ENTRIES[opcode] : ENTRIES.get(opcode);
    while (entry?.by) {
      entry = entry.entries[this.selector(entry)];
    }
    return entry ?? INVALID_OPCODE;
  }

  private selector({ by }: Choice): number {
    switch (by) {
      case "reg":
        return (this.readModRm() >> 3) & 7;
      case "rm":
        return this.readModRm() & 7;
      case "mod":
        return Number(this.readModRm() >> 6 === REGISTER_MOD);
      case "mode":
        return this.mode & MODE.LONG ? 1 : 0;
      case "rexW":
        return this.rex & REX.W ? 1 : 0;
      case "rexB":
        return this.rex & REX.B ? 1 : 0;
      default:
        return this.takeMandatoryPrefix();
    }
  }

  private takeMandatoryPrefix(): number {
    if (this.repeat) {
      return this.repeat === PREFIX.REPE ? 2 : 3;
    }
    const selector = Number(this.operandSizePrefix);
    this.operandSizePrefix = false;
    return selector;
  }

  private begin(form: Form): Instruction {
    const repeatPrefix = this.repeat === PREFIX.REPE ? "repe" : "repne";
    return {
      form,
      mode: this.mode & SHAPE_MODE_MASK,
      operandSize: this.operandSize(form),
      addressSize: this.addressSize(),
      repeatPrefix: form.repeatable && this.repeat ? repeatPrefix : "none",
      inMemory: false,
      segmented: this.isSegmented(),
      regIsHighByte: false,
      rmIsHighByte: false,
      knownImmediate: 0,
      length: 0,
      reg: 0,
      rm: 0,
      base: NO_REGISTER,
      index: NO_REGISTER,
      scale: 0,
      segment: this.segmentOverride === NONE ? DS : this.segmentOverride,
      ripRelative: 0,
      opcode: 0,
      displacement: 0,
      immediate: 0,
    };
  }

  private isSegmented(): boolean {
    const checked = this.segmentOverride === CS || this.segmentOverride >= FS;
    return checked || !(this.mode & (MODE.LONG | MODE.FLAT));
  }

  private operandSize({ wide }: Form): number {
    if (!(this.mode & MODE.LONG)) {
      return Boolean(this.mode & MODE.CODE_32) === this.operandSizePrefix ? 2 : 4;
    }
    if (this.rex & REX.W || wide === "forced") {
      return 8;
    }
    if (this.operandSizePrefix) {
      return 2;
    }
    return wide ? 8 : 4;
  }

  private addressSize(): number {
    if (this.mode & MODE.LONG) {
      return this.addressSizePrefix ? 4 : 8;
    }
    return Boolean(this.mode & MODE.CODE_32) === this.addressSizePrefix ? 2 : 4;
  }

  /** Returns whether the operands are of the kinds that the form allows. */
  private readOperands(instruction: Instruction, opcode: number): boolean {
    const { operands, hasModRm, ignoresMod } = instruction.form;
    if (this.modRm !== NONE || hasModRm) {
      if (this.readModRm() >> 6 !== REGISTER_MOD && !ignoresMod) {
        this.readAddress(instruction);
      }
    }
    let valid = true;
    let immediates = 0;
    for (const operand of operands) {
      if (operand.place === "immediate" || operand.place === "offset") {
        this.readImmediate(instruction, operand, immediates++);
      } else if (operand.place !== "fixed") {
        this.nameRegister(instruction, operand, opcode);
        valid &&= operand.only !== (instruction.inMemory ? "register" : "memory");
      }
    }
    return valid;
  }

  private readImmediate(instruction: Instruction, operand: OperandCode, earlier: number): void {
    const size = operand.encoded ? sizeOf(operand.encoded, instruction) : instruction.addressSize;
    const value = this.readSigned(size);
    if (operand.specialised) {
      instruction.knownImmediate = Number(value) & 0xff;
    } else if (earlier === 0) {
      instruction.immediate = value;
    } else {
      instruction.displacement = Number(value);
    }
  }

  private nameRegister(instruction: Instruction, operand: OperandCode, opcode: number): void {
    const { place, registers } = operand;
    if (place === "rm" && instruction.inMemory) {
      return;
    }
    const field = (place === "opcode" ? opcode : this.readModRm() >> (place === "reg" ? 3 : 0)) & 7;
    const extensible = registers !== "mmx" && registers !== "x87" && registers !== "segment";
    const extended = extensible && this.rex & (place === "reg" ? REX.R : REX.B);
    const isByte = registers === "general" && (operand.registerSize ?? operand.size) === 1;
    const isHighByte = isByte && !this.rex && field >= 4;
    const index = isHighByte ? field - 4 : field + (extended ? 8 : 0);
    if (place === "reg") {
      instruction.reg = index;
      instruction.regIsHighByte = isHighByte;
    } else {
      instruction.rm = index;
      instruction.rmIsHighByte = isHighByte;
    }
  }

  private readAddress(instruction: Instruction): void {
    const mod = this.modRm >> 6;
    const rm = this.modRm & 7;
    instruction.inMemory = true;
    if (instruction.addressSize === 2) {
      [instruction.base, instruction.index] = ADDRESSES_16[rm];
      instruction.base = mod === 0 && instruction.base === RBP && rm === 6 ? NO_REGISTER : instruction.base;
    } else {
      this.readBaseAndIndex(instruction, mod, rm);
    }
    if (mod !== 0 || instruction.base === NO_REGISTER) {
      instruction.displacement = Number(
        this.readSigned(mod === 1 ? 1 : Math.min(instruction.addressSize, 4)),
      );
    }
    if (instruction.base === RSP && instruction.form.addressesAfterPop) {
      instruction.displacement = (instruction.displacement + instruction.operandSize) | 0;
    }
    if (this.segmentOverride === NONE && (instruction.base === RSP || instruction.base === RBP)) {
      instruction.segment = SS;
    }
  }

  /** SDM volume 2, tables 2-2 and 2-3: RSP's number calls for a SIB byte, and RBP's with mod 0 for no base. */
  private readBaseAndIndex(instruction: Instruction, mod: number, rm: number): void {
    let base = rm;
    if (rm === RSP) {
      const sib = this.next();
      const index = ((sib >> 3) & 7) + (this.rex & REX.X ? 8 : 0);
      instruction.index = index === RSP ? NO_REGISTER : index;
      instruction.scale = sib >> 6;
      base = sib & 7;
    }
    if (mod !== 0 || base !== RBP) {
      instruction.base = base + (this.rex & REX.B ? 8 : 0);
    } else if (rm === RBP && this.mode & MODE.LONG) {
      instruction.ripRelative = 1;
    }
  }
}
