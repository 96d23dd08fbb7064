import type { Code } from "../../wasm/code.ts";
import type { Term, Value } from "../../wasm/value.ts";
import type { Field } from "../state.ts";
import type { Helper } from "./helper.ts";
import type { Flags } from "./lazy-flags.ts";
import type { MemoryOperand, Operand } from "./operand.ts";

/** What an instruction does, said once for both tiers. */
export type Semantics = (cpu: Emitter, ...operands: Operand[]) => void;

/** Where guest bytes can be reached: `code.load(kind, address, offset + n)`. */
export interface Pointer {
  readonly address: Value;
  readonly offset: number;
}

export type RepeatPrefix = "none" | "repe" | "repne";

/**
 * What semantics write into. The rules that make exceptions precise:
 *
 * - Reads see the registers and flags as they were before the instruction. Writes to them, `set` and
 *   `onCommit` take effect together at its end, in order.
 * - Any memory access, `faultIf` and `divertIf` may abandon the instruction, and the JIT then runs it again
 *   from its start in the interpreter. So a store to memory comes after everything else that may do so.
 * - Only `code` may be used inside `code.if`, `code.block` and `code.loop`.
 */
export interface Emitter {
  readonly code: Code;
  readonly flags: Flags;
  /** Only `LONG`, `CODE_32`, `STACK_32`, `FLAT` and `PROTECTED` of `MODE`. */
  readonly mode: number;
  /** Sizes are in bytes. */
  readonly operandSize: number;
  readonly addressSize: number;
  readonly stackSize: number;
  readonly repeatPrefix: RepeatPrefix;
  /** The offset of this instruction and of the next, as i64. */
  readonly rip: Value;
  readonly nextRip: Value;
  /** The last opcode byte above the ModRM byte, as an i32. */
  readonly opcode: Value;

  /** An integer from a general register, memory or an immediate, typed as `integers.ts` says. */
  load(operand: Operand): Value;
  /** A `load` that faults as a write would. The `store` to that operand then cannot fail. */
  loadForUpdate(operand: Operand): Value;
  /** `value` must be cut to the operand's size. */
  store(operand: Operand, value: Value): void;

  /** A v128: a whole XMM register, or an MMX register or memory extended with zeros. */
  loadVector(operand: Operand): Value;
  /** Sets a whole XMM register, or an MMX register or memory from the low bytes. */
  storeVector(operand: Operand, value: Value): void;

  /** The operand's bytes, up to 512. Load them before the next access. */
  readable(operand: MemoryOperand): Pointer;
  /** `write` must store all of the operand's bytes, unless `update` is set: then they hold what was there. */
  writeBytes(operand: MemoryOperand, write: (pointer: Pointer) => void, update?: boolean): void;
  /** Checks an operand against its segment, and gives its linear address for a helper to access. */
  linearAddress(operand: MemoryOperand, access: "read" | "write"): Value;
  /** Memory at an offset, which is cut to the address size. `data` is DS or the override. */
  memoryAt(segment: "data" | "es", offset: Value, size: number): MemoryOperand;
  /** Memory at an offset in SS, which is cut to the stack's size. */
  stackAt(offset: Value, size: number): MemoryOperand;
  /** Other memory of the same segment. */
  displaced(operand: MemoryOperand, distance: Term, size: number): MemoryOperand;

  get(field: Field): Value;
  set(field: Field, value: Term): void;
  /** Runs `write`, which may use only `code`, at the instruction's end. */
  onCommit(write: () => void): void;

  faultIf(condition: Value, vector: number): void;
  /**
   * If `condition` holds, `slowPath` finishes the instruction in place of whatever follows. Only the
   * interpreter runs it, so it costs the JIT one test. It may use the whole emitter.
   */
  divertIf(condition: Value, slowPath: () => void): void;
  /**
   * Calls TypeScript, which sees the state from before the instruction and changes it at once. Outside a
   * slow path, this has the JIT call the interpreter for the whole instruction. Gives i32 0 for `void`.
   */
  call(helper: Helper, ...values: Value[]): Value;
  /** Ends the instruction with a helper that sets RIP itself. */
  transfer(helper: Helper, ...values: Value[]): void;
  /** Ends an instruction that has `set` the mode, with a jump to an i64 offset in the new CS. */
  jumpToNewMode(target: Value): void;
  /** If `condition` holds, ends the slice, so that pending interrupts are looked at. */
  endSliceIf(condition: Value): void;

  /** Jumps to an i64 offset in CS. `call` and `return` let compiled code pair the two. */
  jump(target: Value, kind?: "call" | "return"): void;
  /** Jumps by a displacement operand, if there is no condition or it holds. */
  jumpRelative(displacement: Operand, condition?: Value): void;
  callRelative(displacement: Operand): void;

  /**
   * For REP: runs `step` until it gives 0, committing after each. The instruction may be interrupted and
   * resumed between steps. As with `call`, the JIT leaves it to the interpreter, so a step may
   * access memory inside `code.if`.
   */
  repeat(step: () => Value): void;
  /**
   * Within `repeat`: the host address of `length` bytes from the operand's start, which must end within the
   * page, or 0 if they are not plain memory inside the segment. Faults as an access to the operand would.
   */
  plainMemory(operand: MemoryOperand, length: Value, access: "read" | "write"): Value;
}
