import type { ByteWriter } from "./byte-writer.ts";
import { type FunctionNotes, GAP, type InstructionStream } from "./instruction-stream.ts";
import {
  BYTE_ALIGNED,
  type Encoding,
  LOADS,
  type LoadKind,
  NO_RESULT,
  OPCODE,
  STORES,
  type Storage,
  TYPE_CODES,
  type ValueType,
} from "./opcodes.ts";
import type { FunctionTable, Routine, Signature } from "./routine.ts";
import { Scope } from "./scope.ts";
import { i32, i64, type Term, Value } from "./value.ts";

export type Label = Scope;

/** A constant added to an address. It does not wrap. A function is asked when the code is finished. */
export type Offset = number | (() => number);

/** A mutable local, zero at first. */
export interface Variable {
  /** Reads the local wherever the expression ends up being computed. `Code.get` is the safe way. */
  readonly live: Value;
}

/** Numbers the things that a function refers to, within its module. */
export interface Symbols {
  /** Its place among the module's own routines, or -1. */
  siblingPosition(routine: Routine): number;
  importIndex(routine: Routine): number;
  tableIndex(table: FunctionTable): number;
  typeIndex(signature: Signature): number;
}

const ZERO = i32(0);

/**
 * Writes one function's statements, in the order of the calls. What `load`, `get` and `call` return is
 * fixed at that point, and can be used until the block or branch that holds it ends.
 */
export class Code {
  readonly parameters: readonly Value[];
  private readonly types: ValueType[] = [];
  private readonly loops: Scope[] = [];
  private scope = new Scope();

  constructor(
    signature: Signature,
    private readonly symbols: Symbols,
    private readonly stream: InstructionStream,
  ) {
    stream.clear();
    this.parameters = signature.parameters.map((type) => this.variable(type).live);
  }

  /** A numeric `address` is absolute. */
  load(kind: LoadKind, address: Value | number, offset: Offset = 0): Value {
    this.push(typeof address === "number" ? ZERO : address);
    const { encoding, type } = LOADS[kind];
    this.memoryInstruction(encoding, address, offset);
    return this.pin(type);
  }

  /** Stores the low part of an integer that is wider than `kind`. */
  store(kind: Storage, address: Value | number, term: Term, offset: Offset = 0): void {
    const constant = kind === "i64" ? i64 : i32;
    const value = term instanceof Value ? term : constant(term);
    this.push(typeof address === "number" ? ZERO : address);
    this.push(value);
    this.memoryInstruction(value.overload(STORES[kind]), address, offset);
  }

  /** Adds to an i32 in memory, and gives the sum. */
  increment(address: Value | number, amount: Term, offset = 0): Value {
    const sum = this.load("i32", address, offset).add(amount);
    this.store("i32", address, sum, offset);
    return sum;
  }

  variable(type: ValueType, initial?: Term): Variable {
    const live = new Value(type);
    live.local = this.types.push(type) - 1;
    if (initial !== undefined) {
      this.set({ live }, initial);
    }
    return { live };
  }

  get(variable: Variable): Value {
    return this.compute(variable.live);
  }

  set(variable: Variable, term: Term): void {
    this.push(variable.live.like(term));
    this.instruction(OPCODE.localSet, variable.live.local);
  }

  /** Computes a value here, so that branches further on share the result. */
  compute(value: Value): Value {
    this.push(value);
    return this.pin(value.type);
  }

  if(condition: Value, whenTrue: () => void, whenFalse?: () => void): void {
    this.push(condition);
    this.conditional(NO_RESULT, whenTrue, whenFalse);
  }

  /** An `if` whose body the engine should keep out of the way. */
  ifUnlikely(condition: Value, whenTrue: () => void): void {
    this.push(condition);
    this.stream.gap(GAP.UNLIKELY);
    this.conditional(NO_RESULT, whenTrue);
  }

  /** An `if` that gives a value. */
  choose(type: ValueType, condition: Value, whenTrue: () => Value, whenFalse: () => Value): Value {
    this.push(condition);
    this.conditional(
      TYPE_CODES[type],
      () => this.push(whenTrue()),
      () => this.push(whenFalse()),
    );
    return this.pin(type);
  }

  block(body: (end: Label) => void): void {
    this.instruction(OPCODE.block, NO_RESULT);
    this.nest(false, body);
    this.stream.byte(OPCODE.end);
  }

  /** Runs `body` once, and again each time it branches to `again`. */
  loop(body: (again: Label) => void): void {
    this.instruction(OPCODE.loop, NO_RESULT);
    this.nest(true, body);
    this.stream.byte(OPCODE.end);
  }

  branch(label: Label): void {
    this.instruction(OPCODE.branch, this.scope.depth - label.depth);
  }

  branchIf(condition: Value, label: Label): void {
    this.push(condition);
    this.instruction(OPCODE.branchIf, this.scope.depth - label.depth);
  }

  branchIfUnlikely(condition: Value, label: Label): void {
    this.push(condition);
    this.stream.gap(GAP.UNLIKELY);
    this.instruction(OPCODE.branchIf, this.scope.depth - label.depth);
  }

  /** Runs the case that has the number `index`, if there is one. A case may end by branching out. */
  switch(index: Value, cases: ReadonlyMap<number, () => void>): void {
    const bodies = [...cases.values()];
    const labels = new Map<number, Label>();
    const numbers = [...cases.keys()];
    const nestFrom = (position: number, end: Label): void => {
      if (position < bodies.length) {
        this.block((label) => {
          labels.set(numbers[position], label);
          nestFrom(position + 1, end);
        });
        // The scope keeps what one case computes from the cases that follow it.
        this.block(bodies[position]);
        this.branch(end);
      } else {
        const targets = Array.from(
          { length: Math.max(-1, ...numbers) + 1 },
          (_, key) => labels.get(key) ?? end,
        );
        this.branchTable(index, targets, end);
      }
    };
    this.block((end) => nestFrom(0, end));
  }

  return(result?: Value): void {
    if (result) {
      this.push(result);
    }
    this.stream.byte(OPCODE.return);
  }

  /** Calls a routine that has a result. */
  call(routine: Routine, ...values: Value[]): Value {
    this.direct(OPCODE.call, routine, values);
    return this.pinResult(routine);
  }

  /** Calls a routine for its effects. */
  run(routine: Routine, ...values: Value[]): void {
    this.direct(OPCODE.call, routine, values);
    if (routine.signature.result) {
      this.stream.byte(OPCODE.drop);
    }
  }

  tailCall(routine: Routine, ...values: Value[]): void {
    this.direct(OPCODE.tailCall, routine, values);
  }

  callSlot(table: FunctionTable, slot: Value, ...values: Value[]): Value {
    this.indirect(OPCODE.callIndirect, table, slot, values);
    return this.pinResult(table);
  }

  /** Calls a function that has no result. */
  runSlot(table: FunctionTable, slot: Value, ...values: Value[]): void {
    this.indirect(OPCODE.callIndirect, table, slot, values);
  }

  tailCallSlot(table: FunctionTable, slot: Value, ...values: Value[]): void {
    this.indirect(OPCODE.tailCallIndirect, table, slot, values);
  }

  /** Ends the function. One that has a result must have returned on every path. */
  end(signature: Signature): void {
    if (signature.result) {
      this.stream.byte(OPCODE.unreachable);
    }
    this.stream.byte(OPCODE.end);
  }

  encode(output: ByteWriter): FunctionNotes {
    return this.stream.encode(output, this.types, this.parameters.length);
  }

  private branchTable(index: Value, targets: readonly Label[], otherwise: Label): void {
    this.push(index);
    this.instruction(OPCODE.branchTable, targets.length);
    for (const label of [...targets, otherwise]) {
      this.stream.unsigned(this.scope.depth - label.depth);
    }
  }

  private instruction(opcode: number, immediate: number): void {
    this.stream.byte(opcode);
    this.stream.unsigned(immediate);
  }

  private memoryInstruction(encoding: Encoding, address: Value | number, offset: Offset): void {
    const absolute = typeof address === "number" ? address : 0;
    this.stream.bytes(encoding);
    this.stream.byte(BYTE_ALIGNED);
    if (typeof offset === "number") {
      this.stream.unsigned(absolute + offset);
    } else {
      this.stream.late(GAP.UNSIGNED, () => absolute + offset());
    }
  }

  private direct(opcode: number, routine: Routine, values: readonly Value[]): void {
    this.pushAll(values);
    this.stream.byte(opcode);
    const sibling = this.symbols.siblingPosition(routine);
    if (sibling < 0) {
      this.stream.unsigned(this.symbols.importIndex(routine));
    } else {
      this.stream.gap(GAP.SIBLING, sibling);
    }
  }

  private indirect(opcode: number, table: FunctionTable, slot: Value, values: readonly Value[]): void {
    this.pushAll(values);
    this.push(slot);
    this.instruction(opcode, this.symbols.typeIndex(table.signature));
    this.stream.unsigned(this.symbols.tableIndex(table));
  }

  private conditional(blockType: number, whenTrue: () => void, whenFalse?: () => void): void {
    this.instruction(OPCODE.if, blockType);
    this.nest(false, whenTrue);
    if (whenFalse) {
      this.stream.byte(OPCODE.else);
      this.nest(false, whenFalse);
    }
    this.stream.byte(OPCODE.end);
  }

  private nest(isLoop: boolean, body: (label: Label) => void): void {
    const outer = this.scope;
    const scope = new Scope(outer);
    this.scope = scope;
    if (isLoop) {
      this.loops.push(scope);
    }
    body(scope);
    if (isLoop) {
      this.loops.pop();
      scope.borrowed?.forEach((temporary) => this.stream.use(GAP.KEEP, temporary));
    }
    scope.isOpen = false;
    this.scope = outer;
  }

  private pinResult({ name, signature }: Routine | FunctionTable): Value {
    if (!signature.result) {
      throw new TypeError(`${name} has no result`);
    }
    return this.pin(signature.result);
  }

  /** Names what is on top of the stack. */
  private pin(type: ValueType): Value {
    const value = new Value(type);
    this.save(value, GAP.SET);
    return value;
  }

  private pushAll(values: readonly Value[]): void {
    for (const value of values) {
      this.push(value);
    }
  }

  private push(value: Value): void {
    const { stream } = this;
    if (value.constant !== undefined) {
      stream.byte(value.type === "i32" ? OPCODE.i32Const : OPCODE.i64Const);
      stream.signed(value.constant);
    } else if (value.local >= 0) {
      this.instruction(OPCODE.localGet, value.local);
    } else if (value.scope && this.encloses(value.scope)) {
      this.reuse(value.temporary, value.scope);
    } else if (value.encoding) {
      this.pushOperands(value);
      stream.bytes(value.encoding);
      this.save(value, GAP.TEE);
    } else if (value.lateConstant) {
      stream.byte(value.type === "i32" ? OPCODE.i32Const : OPCODE.i64Const);
      stream.late(GAP.SIGNED, value.lateConstant);
    } else {
      throw new ReferenceError("a loaded value is used outside the block that loaded it");
    }
  }

  /** A constant expression can be shared between functions, but its temporary cannot. */
  private encloses(scope: Scope): boolean {
    return scope.isOpen && scope.root === this.scope.root;
  }

  private pushOperands({ first, second, third }: Value): void {
    if (first) this.push(first);
    if (second) this.push(second);
    if (third) this.push(third);
  }

  private save(value: Value, gap: number): void {
    value.temporary = this.stream.define(gap, value.type);
    value.scope = this.scope;
  }

  private reuse(temporary: number, home: Scope): void {
    for (const loop of this.loops) {
      if (loop.depth > home.depth) {
        (loop.borrowed ??= []).push(temporary);
        break;
      }
    }
    this.stream.use(GAP.GET, temporary);
  }
}
