import type { Code } from "../../wasm/code.ts";
import { i32, type Value } from "../../wasm/value.ts";
import { FLAG, VECTOR } from "../architecture.ts";
import type { Fields, Shape } from "../decode/instruction.ts";
import { type Bank, BaseEmitter, GENERAL_BANK } from "../emit/base-emitter.ts";
import type { Pointer } from "../emit/emitter.ts";
import type { Helper } from "../emit/helper.ts";
import { FLAGS_IN_MEMORY, Flags, storeFlags } from "../emit/lazy-flags.ts";
import type { MemoryOperand } from "../emit/operand.ts";
import { PENDING_FAULT } from "../fault.ts";
import { FAULTED, finishWrite, READ_BUFFER, resolve, WRITE_BUFFER } from "../mmu/resolve.ts";
import { ACCESS, ENTRY, entryAddress, pageOf } from "../mmu/tlb-layout.ts";
import { MODE } from "../mode.ts";
import { emitCut, isCut, loadBudget } from "../slice.ts";
import { ARRAYS, REGISTER_SIZE, STATE, VECTOR_SIZE } from "../state.ts";
import { ARGUMENT_SIZE, callHelper, HELPER_ARGUMENTS, type HelperCalls } from "./helper-calls.ts";
import { OUTCOME, RECORD } from "./record.ts";
import { type RegisterField, type RegisterUse, Traits } from "./traits.ts";

/** A REP instruction lets interrupts in after this many steps. */
const STEPS_PER_TURN = 32;

/** Writes the interpreter's handler for one shape of instruction. */
export class HandlerEmitter extends BaseEmitter {
  traits = new Traits();
  flags: Flags;
  readonly rip: Value;
  readonly nextRip: Value;
  private readonly fieldNames = new Map<Value, keyof Fields>();

  constructor(
    code: Code,
    shape: Shape,
    private readonly record: Value,
    private readonly helpers: HelperCalls,
  ) {
    super(code, shape);
    this.flags = new Flags(code, FLAGS_IN_MEMORY);
    this.rip = this.get(STATE.rip);
    const end = this.rip.add(this.field("length").toI64());
    this.nextRip = shape.mode & MODE.LONG ? end : end.toI32().toI64();
    if (this.hasCodeLimit) {
      this.faultIf(this.exceedsCodeLimit(end.subtract(1)), VECTOR.GP);
      this.traits.mayExit = false;
    }
  }

  write(): Traits {
    this.runSemantics();
    this.finish();
    return this.traits;
  }

  field(name: keyof Fields): Value {
    const value = this.code.load(RECORD[name].kind, this.record, RECORD[name].address);
    this.fieldNames.set(value, name);
    return value;
  }

  readRegister(bank: Bank, index: Value): Value {
    this.noteUse(this.traits.reads, bank, index);
    return bank === GENERAL_BANK
      ? this.code.load("i64", index.multiply(REGISTER_SIZE), ARRAYS.general)
      : this.code.load("v128", index.multiply(VECTOR_SIZE), ARRAYS.xmm);
  }

  faultIf(condition: Value, vector: number | Value): void {
    if (condition.known === 0) {
      return;
    }
    this.traits.mayExit = true;
    if (condition.known !== undefined) {
      this.stopsCompiledCode();
    }
    this.code.ifUnlikely(condition, () => {
      this.code.store("i32", PENDING_FAULT.vector.address, vector);
      this.code.store("i32", PENDING_FAULT.errorCode.address, 0);
      this.code.return(i32(OUTCOME.FAULT));
    });
  }

  divertIf(condition: Value, slowPath: () => void): void {
    const { traits, flags, pendingWrites, transferAtEnd } = this;
    traits.mayExit = true;
    this.code.ifUnlikely(condition, () => {
      this.traits = new Traits();
      this.flags = new Flags(this.code, FLAGS_IN_MEMORY);
      this.flags.after = flags.after;
      this.pendingWrites = [...pendingWrites];
      slowPath();
      this.finish();
    });
    Object.assign(this, { traits, flags, pendingWrites, transferAtEnd });
  }

  call(helper: Helper, ...values: Value[]): Value {
    const { code } = this;
    this.traits.interpreted = true;
    helper.parameters.forEach((type, position) =>
      code.store(type, HELPER_ARGUMENTS + position * ARGUMENT_SIZE, values[position]),
    );
    this.abandonIf(code.call(callHelper, i32(this.helpers.numberOf(helper))));
    this.flags.before = FLAGS_IN_MEMORY;
    return helper.result === "void" ? i32(0) : code.load(helper.result, HELPER_ARGUMENTS);
  }

  transfer(helper: Helper, ...values: Value[]): void {
    this.call(helper, ...values);
    this.stopsCompiledCode();
    this.commit();
    this.code.return(i32(OUTCOME.JUMP));
  }

  jumpToNewMode(target: Value): void {
    this.set(STATE.rip, target);
    this.stopsCompiledCode();
    this.commit();
    this.code.return(i32(OUTCOME.JUMP));
  }

  endSliceIf(condition: Value): void {
    this.traits.mayExit = true;
    this.onCommit(() => this.code.if(condition, () => emitCut(this.code)));
  }

  repeat(step: () => Value): void {
    const { code } = this;
    this.traits.interpreted = true;
    const context = this.get(STATE.context);
    const steps = code.variable("i32");
    code.loop((again) => {
      this.flags = new Flags(code, FLAGS_IN_MEMORY);
      const more = step();
      this.commit();
      code.if(more, () => {
        code.set(steps, steps.live.add(1));
        const disturbed = isCut(loadBudget(code)).or(this.get(STATE.context).notEqual(context));
        const debugged = this.get(STATE.systemFlags).hasAny(FLAG.TF).or(this.get(STATE.watching));
        const mustPause = disturbed.or(debugged);
        code.branchIf(steps.live.below(STEPS_PER_TURN).and(mustPause.isZero()), again);
        code.return(i32(OUTCOME.JUMP));
      });
    });
    this.flags = new Flags(code, FLAGS_IN_MEMORY);
    this.pendingWrites = [];
  }

  plainMemory(operand: MemoryOperand, length: Value, access: "read" | "write"): Value {
    const linear = this.linearAddress(operand, access);
    const kind = (access === "write" ? ACCESS.WRITE : ACCESS.READ) | ACCESS.PLAIN;
    const host = this.resolve(linear, length, operand, kind);
    return host
      .equal(READ_BUFFER)
      .or(this.exceedsSegment(operand, length, access))
      .select(i32(0), host);
  }

  protected writeRegister(bank: Bank, index: Value, value: Value): void {
    this.noteUse(this.traits.writes, bank, index);
    if (bank === GENERAL_BANK) {
      this.code.store("i64", index.multiply(REGISTER_SIZE), value, ARRAYS.general);
    } else {
      this.code.store("v128", index.multiply(VECTOR_SIZE), value, ARRAYS.xmm);
    }
  }

  protected locate(linear: Value, operand: MemoryOperand, access: number): Pointer {
    const { code } = this;
    const entry = entryAddress(linear, this.get(STATE.context));
    const tag = code.load("i64", entry, access & ACCESS.WRITE ? ENTRY.writeTag : ENTRY.readTag);
    const host = code.variable("i32", linear.toI32().add(code.load("i32", entry, ENTRY.addend)));
    code.ifUnlikely(tag.notEqual(pageOf(linear.add(operand.size - 1))), () =>
      code.set(host, this.resolve(linear, i32(operand.size), operand, access)),
    );
    return { address: code.get(host), offset: 0 };
  }

  protected finishWrite({ address }: Pointer): void {
    this.code.ifUnlikely(address.equal(WRITE_BUFFER), () => this.code.run(finishWrite));
  }

  private resolve(linear: Value, size: Value, { onStack }: MemoryOperand, kind: number): Value {
    this.traits.mayExit = true;
    const access = this.get(STATE.context)
      .and(ACCESS.USER)
      .or(onStack.select(i32(kind | ACCESS.STACK), kind));
    const host = this.code.call(resolve, linear, size, access);
    this.abandonIf(host.equal(FAULTED));
    return host;
  }

  private abandonIf(faulted: Value): void {
    this.code.ifUnlikely(faulted, () => this.code.return(i32(OUTCOME.FAULT)));
  }

  private stopsCompiledCode(): void {
    this.traits.interpreted = true;
    this.traits.flow = "stop";
  }

  private noteUse(uses: RegisterUse[], bank: Bank, index: Value): void {
    const register = index.known ?? (this.fieldNames.get(index) as RegisterField | undefined);
    if (register === undefined) {
      // The JIT can only keep track of registers that the instruction names directly.
      this.traits.interpreted = true;
    } else {
      uses.push({ bank, register });
    }
  }

  private commit(): void {
    this.commitWrites();
    this.traits.readsFlags = this.flags.usesEarlierFlags;
    if (this.flags.after) {
      this.traits.writesFlags = true;
      storeFlags(this.code, this.flags.after);
    }
  }

  private finish(): void {
    const { code, nextRip, transferAtEnd: transfer } = this;
    this.commit();
    if (transfer && this.traits.flow === "next") {
      this.traits.flow = transfer.flow;
    }
    const target = transfer?.condition?.select(transfer.target, nextRip) ?? transfer?.target ?? nextRip;
    code.store("i64", STATE.rip.address, target);
    code.return(this.outcome(target));
  }

  private outcome(target: Value): Value {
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
}
