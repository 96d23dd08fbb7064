import type { Code } from "../../wasm/code.ts";
import type { LoadKind } from "../../wasm/opcodes.ts";
import { I32X4, I64X2, zeroVector } from "../../wasm/simd.ts";
import { i32, type Term, type Value } from "../../wasm/value.ts";
import { VECTOR } from "../architecture.ts";
import type { Fields, Shape } from "../decode/instruction.ts";
import { ACCESS } from "../mmu/tlb-layout.ts";
import { MODE } from "../mode.ts";
import {
  ARRAYS,
  CS,
  ES,
  type Field,
  REGISTER_COUNT,
  SEGMENT,
  SEGMENT_SIZE,
  SS,
  VECTOR_SIZE,
} from "../state.ts";
import { bindOperand } from "./bind-operands.ts";
import type { Emitter, Pointer, RepeatPrefix } from "./emitter.ts";
import type { Helper } from "./helper.ts";
import { INTEGER_STORAGE, isNotCanonical, resize } from "./integers.ts";
import type { Flags } from "./lazy-flags.ts";
import { asMemory, indexOf, type MemoryOperand, type Operand } from "./operand.ts";

/** Added to a register's number, a bank gives its place among all the registers that the JIT caches. */
export const GENERAL_BANK = 0;
export const XMM_BANK = REGISTER_COUNT;
export type Bank = typeof GENERAL_BANK | typeof XMM_BANK;

export type Flow = "next" | "jump" | "branch" | "call" | "indirectJump" | "indirectCall" | "return" | "stop";

/** Where control goes after an instruction, if not to the next. */
export interface Transfer {
  readonly flow: Flow;
  readonly target: Value;
  readonly condition?: Value;
}

const VECTOR_LOADS: Record<number, LoadKind> = { 4: "v32", 8: "v64", 16: "v128" };
const MMX_EXPONENT = 0xffff;
const ADDRESS_MASK_32 = 0xffff_ffffn;

/** What both tiers share: operands, segments, and holding back writes until the instruction ends. */
export abstract class BaseEmitter implements Emitter {
  readonly mode: number;
  readonly operandSize: number;
  readonly addressSize: number;
  readonly stackSize: number;
  readonly repeatPrefix: RepeatPrefix;
  abstract readonly flags: Flags;
  abstract readonly rip: Value;
  abstract readonly nextRip: Value;
  protected pendingWrites: (() => void)[] = [];
  protected transferAtEnd: Transfer | undefined = undefined;
  private updated: { operand: Operand; pointer: Pointer } | undefined = undefined;

  constructor(
    readonly code: Code,
    readonly shape: Shape,
  ) {
    this.mode = shape.mode;
    this.operandSize = shape.operandSize;
    this.addressSize = shape.addressSize;
    this.repeatPrefix = shape.repeatPrefix;
    const legacyStackSize = shape.mode & MODE.STACK_32 ? 4 : 2;
    this.stackSize = shape.mode & MODE.LONG ? 8 : legacyStackSize;
  }

  /** An i32, but for `immediate`, which is an i64. */
  abstract field(name: keyof Fields): Value;
  /** A whole register. General register `NO_REGISTER` is zero. */
  abstract readRegister(bank: Bank, index: Value): Value;
  protected abstract writeRegister(bank: Bank, index: Value, value: Value): void;
  /** Translates an access, or abandons the instruction. `access` has `ACCESS.READ`, `WRITE` or both. */
  protected abstract locate(linear: Value, operand: MemoryOperand, access: number): Pointer;
  abstract faultIf(condition: Value, vector: number | Value): void;

  // As they stand, the next seven serve code that does only the usual case, and leaves the rest to a handler.

  divertIf(condition: Value, _slowPath: () => void): void {
    this.faultIf(condition, VECTOR.UD);
  }

  endSliceIf(condition: Value): void {
    this.faultIf(condition, VECTOR.UD);
  }

  call(_helper: Helper, ..._values: Value[]): Value {
    this.needsHandler();
  }

  transfer(_helper: Helper, ..._values: Value[]): void {
    this.needsHandler();
  }

  jumpToNewMode(_target: Value): void {
    this.needsHandler();
  }

  repeat(_step: () => Value): void {
    this.needsHandler();
  }

  plainMemory(_operand: MemoryOperand, _length: Value, _access: "read" | "write"): Value {
    this.needsHandler();
  }

  get opcode(): Value {
    return this.field("opcode");
  }

  load(operand: Operand): Value {
    switch (operand.kind) {
      case "immediate":
        return operand.value;
      case "memory":
        return this.loadInteger(this.readable(operand), operand.size);
      case "highByte":
        return resize(this.readRegister(GENERAL_BANK, operand.index).toI32().shiftRight(8), 1);
      default:
        return resize(this.readRegister(GENERAL_BANK, operand.index), operand.size);
    }
  }

  loadForUpdate(operand: Operand): Value {
    if (operand.kind !== "memory") {
      return this.load(operand);
    }
    this.updated = { operand, pointer: this.access(operand, ACCESS.READ | ACCESS.WRITE) };
    return this.loadInteger(this.updated.pointer, operand.size);
  }

  store(operand: Operand, value: Value): void {
    if (operand.kind === "memory") {
      const storage = INTEGER_STORAGE[operand.size];
      this.writeBytes(operand, ({ address, offset }) => this.code.store(storage, address, value, offset));
      return;
    }
    const index = indexOf(operand);
    this.onCommit(() => {
      let whole = value.toI64();
      if (operand.size < 4) {
        const shift = operand.kind === "highByte" ? 8 : 0;
        const mask = ((1 << (8 * operand.size)) - 1) << shift;
        whole = this.readRegister(GENERAL_BANK, index).and(~mask).or(whole.shiftLeft(shift));
      }
      this.writeRegister(GENERAL_BANK, index, whole);
    });
  }

  loadVector(operand: Operand): Value {
    if (operand.kind === "xmm") {
      return this.readRegister(XMM_BANK, operand.index);
    }
    if (operand.kind === "mmx") {
      return this.code.load("v64", operand.index.multiply(VECTOR_SIZE), ARRAYS.x87);
    }
    const { address, offset } = this.readable(asMemory(operand));
    if (operand.size < 4) {
      return I32X4.replace(zeroVector(), 0, this.loadInteger({ address, offset }, operand.size));
    }
    return this.code.load(VECTOR_LOADS[operand.size], address, offset);
  }

  storeVector(operand: Operand, value: Value): void {
    if (operand.kind === "xmm") {
      this.onCommit(() => this.writeRegister(XMM_BANK, operand.index, value));
    } else if (operand.kind === "mmx") {
      this.onCommit(() => {
        const place = operand.index.multiply(VECTOR_SIZE);
        this.code.store("i64", place, I64X2.extract(value, 0), ARRAYS.x87);
        this.code.store("u16", place, MMX_EXPONENT, ARRAYS.x87 + 8);
      });
    } else if (operand.size === VECTOR_SIZE) {
      this.writeBytes(asMemory(operand), ({ address, offset }) =>
        this.code.store("v128", address, value, offset),
      );
    } else {
      this.store(asMemory(operand), I64X2.extract(value, 0));
    }
  }

  readable(operand: MemoryOperand): Pointer {
    return this.access(operand, ACCESS.READ);
  }

  writeBytes(operand: MemoryOperand, write: (pointer: Pointer) => void, update = false): void {
    const access = update ? ACCESS.READ | ACCESS.WRITE : ACCESS.WRITE;
    const pointer = this.updated?.operand === operand ? this.updated.pointer : this.access(operand, access);
    write(pointer);
    this.finishWrite(pointer);
  }

  linearAddress(operand: MemoryOperand, access: "read" | "write"): Value {
    const { offset, segment } = operand;
    const linear = segment ? offset.add(this.segmentField(segment, SEGMENT.base)) : offset;
    if (operand.aligned) {
      this.faultIf(linear.toI32().and(VECTOR_SIZE - 1), VECTOR.GP);
    }
    if (!segment || this.mode & MODE.LONG) {
      return linear;
    }
    const vector = operand.onStack.select(i32(VECTOR.SS), VECTOR.GP);
    this.faultIf(this.exceedsSegment(operand, i32(operand.size), access), vector);
    return linear.and(ADDRESS_MASK_32);
  }

  memoryAt(segment: "data" | "es", offset: Value, size: number): MemoryOperand {
    const cut = resize(offset, this.addressSize).toI64();
    if (segment === "es") {
      return { kind: "memory", size, segment: this.implicitSegment(ES), offset: cut, onStack: i32(0) };
    }
    const index = this.field("segment");
    const onStack = index.equal(SS);
    return { kind: "memory", size, segment: this.shape.segmented ? index : undefined, offset: cut, onStack };
  }

  stackAt(offset: Value, size: number): MemoryOperand {
    const cut = resize(offset, this.stackSize).toI64();
    return { kind: "memory", size, segment: this.implicitSegment(SS), offset: cut, onStack: i32(1) };
  }

  displaced(operand: MemoryOperand, distance: Term, size: number): MemoryOperand {
    const offset = resize(operand.offset.add(distance), this.addressSize).toI64();
    return { ...operand, offset, size, aligned: false };
  }

  get({ kind, address }: Field): Value {
    return this.code.load(kind, address);
  }

  set({ kind, address }: Field, value: Term): void {
    this.onCommit(() => this.code.store(kind, address, value));
  }

  onCommit(write: () => void): void {
    this.pendingWrites.push(write);
  }

  jump(target: Value, kind?: "call" | "return"): void {
    const indirect = kind === "call" ? "indirectCall" : "indirectJump";
    if (this.mode & MODE.LONG) {
      // The branch itself faults, not the fetch from its target.
      this.faultIf(isNotCanonical(target), VECTOR.GP);
    }
    this.transferTo({ flow: kind === "return" ? kind : indirect, target });
  }

  jumpRelative(displacement: Operand, condition?: Value): void {
    this.transferTo({ flow: condition ? "branch" : "jump", target: this.relative(displacement), condition });
  }

  callRelative(displacement: Operand): void {
    this.transferTo({ flow: "call", target: this.relative(displacement) });
  }

  protected finishWrite(_pointer: Pointer): void {
    // Only a handler ever writes to anything but plain memory.
  }

  protected runSemantics(): void {
    const { semantics, operands } = this.shape.form;
    semantics(this, ...operands.map((operand, position) => bindOperand(this, operand, position)));
  }

  protected commitWrites(): void {
    for (const write of this.pendingWrites) {
      write();
    }
  }

  /** Whether code has a segment base and limit that matter. */
  protected get hasCodeLimit(): boolean {
    return !(this.mode & (MODE.LONG | MODE.FLAT));
  }

  protected exceedsCodeLimit(offset: Value): Value {
    return offset.above(this.segmentField(i32(CS), SEGMENT.limit).toI64());
  }

  protected exceedsSegment(
    { segment, offset }: MemoryOperand,
    length: Value,
    access: "read" | "write",
  ): Value {
    if (!segment || this.mode & MODE.LONG) {
      return i32(0);
    }
    const end = this.segmentField(segment, access === "write" ? SEGMENT.writeEnd : SEGMENT.readEnd);
    return offset.below(this.segmentField(segment, SEGMENT.lowest)).or(offset.add(length.toI64()).above(end));
  }

  private needsHandler(): never {
    throw new TypeError(`${this.shape.form.name} can only be interpreted`);
  }

  private access(operand: MemoryOperand, access: number): Pointer {
    return this.locate(
      this.linearAddress(operand, access & ACCESS.WRITE ? "write" : "read"),
      operand,
      access,
    );
  }

  private loadInteger({ address, offset }: Pointer, size: number): Value {
    return this.code.load(INTEGER_STORAGE[size], address, offset);
  }

  private implicitSegment(index: number): Value | undefined {
    return this.mode & (MODE.LONG | MODE.FLAT) ? undefined : i32(index);
  }

  private segmentField(index: Value, { kind, address }: Field): Value {
    const place = index.known === undefined ? index.multiply(SEGMENT_SIZE) : index.known * SEGMENT_SIZE;
    return this.code.load(kind, place, ARRAYS.segments + address);
  }

  private relative(displacement: Operand): Value {
    return resize(this.nextRip.add(this.load(displacement)), this.operandSize).toI64();
  }

  private transferTo(transfer: Transfer): void {
    if (this.hasCodeLimit) {
      const taken = transfer.condition?.isNonZero() ?? i32(1);
      this.faultIf(this.exceedsCodeLimit(transfer.target).and(taken), VECTOR.GP);
    }
    this.transferAtEnd = transfer;
  }
}
