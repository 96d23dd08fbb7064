import { i32, type Value } from "../../wasm/value.ts";

/**
 * What an instruction works on. Kind and size are known when code is written. The values are constants in
 * the JIT and come from the decoded record in the interpreter, so semantics must work for either.
 */
export type Operand = RegisterOperand | MemoryOperand | ImmediateOperand;

export type RegisterKind = "general" | "highByte" | "xmm" | "mmx" | "x87" | "segment" | "control" | "debug";

export interface RegisterOperand {
  readonly kind: RegisterKind;
  /** In bytes. */
  readonly size: number;
  /** An i32. For `highByte`, the register that holds it; for `x87`, the i of ST(i). */
  readonly index: Value;
}

export interface MemoryOperand {
  readonly kind: "memory";
  readonly size: number;
  /** An i32, or nothing where no segment has a base: in 64-bit or flat mode, without FS or GS. */
  readonly segment: Value | undefined;
  /** An i64, already cut to the address size. */
  readonly offset: Value;
  /** Whether the segment is SS, as an i32. It decides between #SS and #GP. */
  readonly onStack: Value;
  /** The access raises #GP unless it is aligned to 16 bytes. */
  readonly aligned?: boolean;
}

export interface ImmediateOperand {
  readonly kind: "immediate";
  readonly size: number;
  /** As `Emitter.load` gives it. For a relative jump, the i64 displacement. */
  readonly value: Value;
}

export function register(index: number, size: number): RegisterOperand {
  return { kind: "general", size, index: i32(index) };
}

export function asMemory(operand: Operand): MemoryOperand {
  if (operand.kind !== "memory") {
    throw new TypeError(`the decode table gives a ${operand.kind} operand where memory is needed`);
  }
  return operand;
}

/** The number of a register operand. */
export function indexOf(operand: Operand): Value {
  if (operand.kind === "memory" || operand.kind === "immediate") {
    throw new TypeError(`the decode table gives a ${operand.kind} operand where a register is needed`);
  }
  return operand.index;
}

/** The value of an operand that the table gives as `Kb`. */
export function constantOf(operand: Operand): number {
  const constant = operand.kind === "immediate" ? operand.value.known : undefined;
  if (constant === undefined) {
    throw new TypeError("the decode table must give this operand as Kb");
  }
  return constant;
}
