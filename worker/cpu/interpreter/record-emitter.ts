import type { Code } from "../../wasm/code.ts";
import { i32, i64, type Value } from "../../wasm/value.ts";
import { VECTOR } from "../architecture.ts";
import type { Fields, Shape } from "../decode/instruction.ts";
import { type Bank, BaseEmitter, GENERAL_BANK } from "../emit/base-emitter.ts";
import { FLAGS_IN_MEMORY, Flags } from "../emit/lazy-flags.ts";
import { ACCESS, ENTRY, entryAddress, pageOf } from "../mmu/tlb-layout.ts";
import { MODE } from "../mode.ts";
import { ARRAYS, NO_REGISTER, REGISTER_SIZE, VECTOR_SIZE } from "../state.ts";
import { OUTCOME, readField, readRegisterOffset } from "./record.ts";

/** What all interpreted code shares: fields come from a record, and registers and flags are in memory. */
export abstract class RecordEmitter extends BaseEmitter {
  flags: Flags;
  readonly nextRip: Value;
  private readonly end: Value;
  /** For the numbers of registers, the offsets that they were worked out from. */
  private readonly offsets = new Map<Value, Value>();

  constructor(
    code: Code,
    shape: Shape,
    protected readonly record: Value,
    readonly rip: Value,
  ) {
    super(code, shape);
    this.flags = new Flags(code, FLAGS_IN_MEMORY);
    this.end = rip.add(readField(record, "length", shape).toI64());
    this.nextRip = shape.mode & MODE.LONG ? this.end : this.end.toI32().toI64();
  }

  field(name: keyof Fields): Value {
    if (name !== "reg" && name !== "rm" && name !== "base" && name !== "index") {
      return readField(this.record, name, this.shape);
    }
    const offset = readRegisterOffset(this.record, name);
    const number = offset.divideUnsigned(REGISTER_SIZE);
    this.offsets.set(number, offset);
    return number;
  }

  readRegister(bank: Bank, index: Value): Value {
    if (index.known === NO_REGISTER) {
      return i64(0);
    }
    return bank === GENERAL_BANK
      ? this.code.load("i64", this.offsetOf(index, REGISTER_SIZE), ARRAYS.general)
      : this.code.load("v128", this.offsetOf(index, VECTOR_SIZE), ARRAYS.xmm);
  }

  protected writeRegister(bank: Bank, index: Value, value: Value): void {
    if (bank === GENERAL_BANK) {
      this.code.store("i64", this.offsetOf(index, REGISTER_SIZE), value, ARRAYS.general);
    } else {
      this.code.store("v128", this.offsetOf(index, VECTOR_SIZE), value, ARRAYS.xmm);
    }
  }

  protected checkCodeLimit(): void {
    if (this.hasCodeLimit) {
      this.faultIf(this.exceedsCodeLimit(this.end.subtract(1)), VECTOR.GP);
    }
  }

  protected lookUp(
    linear: Value,
    size: number,
    access: number,
    context: Value,
  ): { host: Value; missed: Value } {
    const entry = entryAddress(linear, context);
    const tag = this.code.load("i64", entry, access & ACCESS.WRITE ? ENTRY.writeTag : ENTRY.readTag);
    const host = linear.toI32().add(this.code.load("i32", entry, ENTRY.addend));
    return { host, missed: tag.notEqual(pageOf(linear.add(size - 1))) };
  }

  /** `target` is the next RIP. */
  protected outcome(target: Value): Value {
    switch (this.transferAtEnd?.flow) {
      case undefined:
        return i32(OUTCOME.NEXT);
      case "return":
        return i32(OUTCOME.RETURN);
      case "indirectCall":
        return i32(OUTCOME.CALL);
      case "call":
        // A call of the next instruction only fetches its address, and no return will match it.
        return target.equal(this.nextRip).select(i32(OUTCOME.JUMP), OUTCOME.CALL);
      default:
        return this.transferAtEnd?.condition?.select(i32(OUTCOME.JUMP), OUTCOME.NEXT) ?? i32(OUTCOME.JUMP);
    }
  }

  private offsetOf(index: Value, size: number): Value {
    return this.offsets.get(index)?.multiply(size / REGISTER_SIZE) ?? index.multiply(size);
  }
}
