import type { Routine } from "../../../../wasm/routine.ts";
import { i32, type Term, type Value } from "../../../../wasm/value.ts";
import type { Emitter, Pointer } from "../../../emit/emitter.ts";
import { signExtend } from "../../../emit/integers.ts";
import { indexOf, type Operand } from "../../../emit/operand.ts";
import { STATE } from "../../../state.ts";
import { type Encoding, FLOAT_FORMATS } from "../places.ts";
import { registerAt } from "../registers.ts";
import { EXTENDED_SIZE, STACK_DEPTH, STATUS } from "../words.ts";
import { type Extended, fromInteger, loadExtended, storeExtended, widen } from "./extended.ts";
import { DECLINED, OUTCOME_BITS, OUTCOME_STATUS_SHIFT } from "./rounding.ts";

/** The register stack for one instruction's fast path. Nothing changes before the instruction's end. */
export class FastStack {
  private readonly initial: { readonly top: Value; readonly tags: Value; readonly status: Value };
  private readonly writes: [Pointer, Extended][] = [];
  private top: Value;
  private tags: Value;
  private status: Value;
  /** The conditions that are yet to be tested, all at once. */
  private obstacle: Value;

  constructor(
    readonly cpu: Emitter,
    private readonly exactPath: () => void,
  ) {
    this.initial = {
      top: cpu.get(STATE.x87Top),
      tags: cpu.get(STATE.x87Tags),
      status: cpu.get(STATE.x87Status),
    };
    this.top = this.initial.top;
    this.tags = this.initial.tags;
    this.status = this.initial.status.and(~STATUS.C1);
    this.obstacle = this.initial.status.and(STATUS.ERROR_SUMMARY);
  }

  /** The fast path holds only if `condition` does. */
  require(condition: Value): void {
    this.obstacle = this.obstacle.or(condition.isZero());
  }

  /** Tests what has been required. It must come before any access to memory. */
  confirm(): void {
    if (this.obstacle.known !== 0) {
      this.cpu.divertIf(this.obstacle, this.exactPath);
      this.obstacle = i32(0);
    }
  }

  get(index: Term): Extended {
    const physical = this.physical(index);
    this.require(this.tags.bit(physical));
    return loadExtended(this.cpu.code, registerAt(physical));
  }

  /** A register, or a number in memory. */
  read(operand: Operand, encoding: Encoding): Extended {
    const { cpu } = this;
    if (operand.kind !== "memory") {
      return this.get(indexOf(operand));
    }
    this.confirm();
    if (operand.size === EXTENDED_SIZE) {
      return loadExtended(cpu.code, cpu.readable(operand));
    }
    if (encoding === "integer") {
      return fromInteger(signExtend(cpu.load(operand), operand.size, 8));
    }
    const { value, isPlain } = widen(FLOAT_FORMATS[operand.size], cpu.load(operand).toI64());
    this.require(isPlain);
    return value;
  }

  /** Replaces a register that has been read, and so is not empty. */
  replace(index: Term, value: Extended): void {
    this.writes.push([registerAt(this.physical(index)), value]);
  }

  set(index: Term, value: Extended): void {
    this.replace(index, value);
    this.tags = this.tags.or(i32(1).shiftLeft(this.physical(index)));
  }

  push(value: Extended): void {
    this.rotate(-1);
    this.obstacle = this.obstacle.or(this.tags.bit(this.top));
    this.set(0, value);
  }

  pop(count = 1): void {
    for (let popped = 0; popped < count; popped++) {
      this.free(0);
      this.rotate(1);
    }
  }

  free(index: Term): void {
    this.tags = this.tags.and(i32(~1).rotateLeft(this.physical(index)));
  }

  rotate(distance: number): void {
    this.top = this.physical(distance);
  }

  /** Calls a routine that gives an outcome, as `rounding.ts` describes it. */
  compute(routine: Routine, ...operands: Extended[]): Extended {
    const { code } = this.cpu;
    const outcome = code.call(
      routine,
      ...operands.flatMap((operand) => [operand.significand, operand.signAndExponent]),
    );
    this.require(outcome.notEqual(DECLINED));
    this.status = this.status.or(outcome.shiftRight(OUTCOME_STATUS_SHIFT));
    return { significand: code.load("i64", OUTCOME_BITS), signAndExponent: outcome };
  }

  setConditions(mask: number, conditions: Value): void {
    this.status = this.status.and(~mask).or(conditions);
  }

  /** Leaves C1, which is otherwise cleared, as it is. */
  keepConditions(): void {
    this.status = this.initial.status;
  }

  commit(): void {
    const { cpu, initial } = this;
    this.confirm();
    for (const [pointer, value] of this.writes) {
      cpu.onCommit(() => storeExtended(cpu.code, pointer, value));
    }
    if (this.top !== initial.top) {
      cpu.set(STATE.x87Top, this.top);
    }
    if (this.tags !== initial.tags) {
      cpu.set(STATE.x87Tags, this.tags);
    }
    if (this.status !== initial.status) {
      cpu.set(STATE.x87Status, this.status);
    }
  }

  private physical(index: Term): Value {
    return index === 0 ? this.top : this.top.add(index).and(STACK_DEPTH - 1);
  }
}
