import type { Code } from "../../wasm/code.ts";
import { i32, type Value } from "../../wasm/value.ts";
import { VECTOR } from "../architecture.ts";
import type { Fields, Shape } from "../decode/instruction.ts";
import { type Bank, BaseEmitter, GENERAL_BANK } from "../emit/base-emitter.ts";
import { FLAGS_IN_MEMORY, Flags } from "../emit/lazy-flags.ts";
import { ACCESS, ENTRY, entryAddress, pageOf } from "../mmu/tlb-layout.ts";
import { MODE } from "../mode.ts";
import { ARRAYS, REGISTER_SIZE, VECTOR_SIZE } from "../state.ts";
import { OUTCOME, RECORD } from "./record.ts";

/** What all interpreted code shares: fields come from a record, and registers and flags are in memory. */
export abstract class RecordEmitter extends BaseEmitter {
  flags: Flags;
  readonly nextRip: Value;
  private readonly end: Value;

  constructor(
    code: Code,
    shape: Shape,
    protected readonly record: Value,
    readonly rip: Value,
  ) {
    super(code, shape);
    this.flags = new Flags(code, FLAGS_IN_MEMORY);
    this.end = rip.add(this.loadField("length").toI64());
    this.nextRip = shape.mode & MODE.LONG ? this.end : this.end.toI32().toI64();
  }

  field(name: keyof Fields): Value {
    return this.loadField(name);
  }

  readRegister(bank: Bank, index: Value): Value {
    return bank === GENERAL_BANK
      ? this.code.load("i64", index.multiply(REGISTER_SIZE), ARRAYS.general)
      : this.code.load("v128", index.multiply(VECTOR_SIZE), ARRAYS.xmm);
  }

  protected writeRegister(bank: Bank, index: Value, value: Value): void {
    if (bank === GENERAL_BANK) {
      this.code.store("i64", index.multiply(REGISTER_SIZE), value, ARRAYS.general);
    } else {
      this.code.store("v128", index.multiply(VECTOR_SIZE), value, ARRAYS.xmm);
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
        return i32(OUTCOME.JUMP);
    }
  }

  private loadField(name: keyof Fields): Value {
    return this.code.load(RECORD[name].kind, this.record, RECORD[name].address);
  }
}
