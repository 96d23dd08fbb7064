import type { Code } from "../../wasm/code.ts";
import { type Routine, routine } from "../../wasm/routine.ts";
import { i32, type Value } from "../../wasm/value.ts";
import { FLAG } from "../architecture.ts";
import { count } from "../counters.ts";
import type { Fields, Shape } from "../decode/instruction.ts";
import type { Bank } from "../emit/base-emitter.ts";
import type { Pointer } from "../emit/emitter.ts";
import type { Helper } from "../emit/helper.ts";
import { FLAGS_IN_MEMORY, Flags, storeFlags } from "../emit/lazy-flags.ts";
import type { MemoryOperand } from "../emit/operand.ts";
import { PENDING_FAULT } from "../fault.ts";
import { FAULTED, finishWrite, READ_BUFFER, resolve, WRITE_BUFFER } from "../mmu/resolve.ts";
import { ACCESS } from "../mmu/tlb-layout.ts";
import { emitCut, loadBudget } from "../slice.ts";
import { STATE } from "../state.ts";
import { ARGUMENT_SIZE, callHelper, HELPER_ARGUMENTS, type HelperNumbers } from "./helper-calls.ts";
import { HANDLERS, OUTCOME } from "./record.ts";
import { RecordEmitter } from "./record-emitter.ts";
import { type RegisterField, type RegisterUse, Traits } from "./traits.ts";

/** The interpreter's handler for one shape of instruction. `onWritten` hears what writing it revealed. */
export function handlerRoutine(
  shape: Shape,
  helpers: HelperNumbers,
  onWritten: (traits: Traits) => void,
): Routine {
  return routine(`handler:${shape.form.name}`, HANDLERS.signature, (code, record) => {
    onWritten(new HandlerEmitter(code, shape, record, helpers).write());
  });
}

class HandlerEmitter extends RecordEmitter {
  traits = new Traits();
  private readonly fieldNames = new Map<Value, keyof Fields>();

  constructor(
    code: Code,
    shape: Shape,
    record: Value,
    private readonly helpers: HelperNumbers,
  ) {
    super(code, shape, record, code.load("i64", STATE.rip.address));
    this.checkCodeLimit();
    this.traits.mayExit = false;
  }

  write(): Traits {
    this.runSemantics();
    this.finish();
    return this.traits;
  }

  override field(name: keyof Fields): Value {
    const value = super.field(name);
    this.fieldNames.set(value, name);
    return value;
  }

  override readRegister(bank: Bank, index: Value): Value {
    this.noteUse(this.traits.reads, bank, index);
    return super.readRegister(bank, index);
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

  override divertIf(condition: Value, slowPath: () => void): void {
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

  override call(helper: Helper, ...values: Value[]): Value {
    const { code } = this;
    this.traits.interpreted = true;
    helper.parameters.forEach((type, position) =>
      code.store(type, HELPER_ARGUMENTS + position * ARGUMENT_SIZE, values[position]),
    );
    this.abandonIf(code.call(callHelper, i32(this.helpers.numberOf(helper))));
    this.flags.before = FLAGS_IN_MEMORY;
    return helper.result === "void" ? i32(0) : code.load(helper.result, HELPER_ARGUMENTS);
  }

  override transfer(helper: Helper, ...values: Value[]): void {
    this.call(helper, ...values);
    this.stopsCompiledCode();
    this.commit();
    this.code.return(i32(OUTCOME.JUMP));
  }

  override jumpToNewMode(target: Value): void {
    this.set(STATE.rip, target);
    this.stopsCompiledCode();
    this.commit();
    this.code.return(i32(OUTCOME.JUMP));
  }

  override endSliceIf(condition: Value): void {
    this.traits.mayExit = true;
    this.onCommit(() => this.code.if(condition, () => emitCut(this.code)));
  }

  override repeat(step: () => Value): void {
    const { code } = this;
    this.traits.interpreted = true;
    const context = this.get(STATE.context);
    code.loop((again) => {
      this.flags = new Flags(code, FLAGS_IN_MEMORY);
      const more = step();
      this.commit();
      code.if(more, () => {
        const budget = loadBudget(code);
        const disturbed = budget.lessOrEqual(0).or(this.get(STATE.context).notEqual(context));
        const debugged = this.get(STATE.systemFlags).hasAny(FLAG.TF).or(this.get(STATE.watching));
        code.if(disturbed.or(debugged), () => code.return(i32(OUTCOME.JUMP)));
        // Each step counts as an instruction, so that the total does not depend on where it paused.
        code.store("i32", STATE.budget.address, budget.subtract(1));
        count(code, "interpreted");
        code.branch(again);
      });
    });
    this.flags = new Flags(code, FLAGS_IN_MEMORY);
    this.pendingWrites = [];
  }

  override plainMemory(operand: MemoryOperand, length: Value, access: "read" | "write"): Value {
    const linear = this.linearAddress(operand, access);
    const kind = (access === "write" ? ACCESS.WRITE : ACCESS.READ) | ACCESS.PLAIN;
    const host = this.resolve(linear, length, operand, kind);
    return host
      .equal(READ_BUFFER)
      .or(this.exceedsSegment(operand, length, access))
      .select(i32(0), host);
  }

  protected override writeRegister(bank: Bank, index: Value, value: Value): void {
    this.noteUse(this.traits.writes, bank, index);
    super.writeRegister(bank, index, value);
  }

  protected locate(linear: Value, operand: MemoryOperand, access: number): Pointer {
    const { code } = this;
    const found = this.lookUp(linear, operand.size, access, this.get(STATE.context));
    const host = code.variable("i32", found.host);
    code.ifUnlikely(found.missed, () =>
      code.set(host, this.resolve(linear, i32(operand.size), operand, access)),
    );
    return { address: code.get(host), offset: 0 };
  }

  protected override finishWrite({ address }: Pointer): void {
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
}
