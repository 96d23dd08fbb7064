import { ByteWriter } from "./byte-writer.ts";
import { OPCODE, TYPE_CODES, type ValueType } from "./opcodes.ts";

/** A gap in the bytes, filled in when the whole function is known. The first four name a temporary. */
export const GAP = {
  /** Keeps the value on the stack, and saves it if something reads it later. */
  TEE: 0,
  /** Takes the value off the stack. */
  SET: 1,
  GET: 2,
  /** Writes nothing, but keeps the temporary alive up to here. */
  KEEP: 3,
  SIGNED: 4,
  UNSIGNED: 5,
  /** The number of a function in the same module, which is known only when all have been written. */
  SIBLING: 6,
  /** Marks the next instruction as a branch that is seldom taken. */
  UNLIKELY: 7,
} as const;

const KIND_BITS = 3;
const KIND_MASK = (1 << KIND_BITS) - 1;
const NEVER = -1;

/** What a module must know of a function's body. */
export interface FunctionNotes {
  /** Of branches that are seldom taken, from the start of the body. */
  readonly unlikelyBranches: number[];
  /** Offsets in the output of placeholders, and the position of the sibling that each stands for. */
  readonly siblings: Map<number, number>;
}

/**
 * One function's instructions, with gaps for local numbers and late constants. A temporary is a computed value
 * that later instructions may read again. The arrays are reused from function to function, to spare the
 * garbage collector.
 */
export class InstructionStream extends ByteWriter {
  private gapCount = 0;
  private temporaryCount = 0;
  private lateNumbers: (() => number)[] = [];
  /** For each gap, its operand above its kind. */
  private readonly gaps: number[] = [];
  private readonly offsets: number[] = [];
  /** For each temporary: its type's code, the last gap that needs it, and its local. */
  private readonly types: number[] = [];
  private readonly lastUses: number[] = [];
  private readonly locals: number[] = [];

  override clear(): void {
    super.clear();
    this.gapCount = this.temporaryCount = 0;
    this.lateNumbers = [];
  }

  gap(kind: number, operand = 0): void {
    this.gaps[this.gapCount] = (operand << KIND_BITS) | kind;
    this.offsets[this.gapCount++] = this.length;
  }

  /** Makes a temporary of the value on the stack, by `TEE` or `SET`, and gives its number. */
  define(kind: number, type: ValueType): number {
    const temporary = this.temporaryCount++;
    this.types[temporary] = codeOf(type);
    this.lastUses[temporary] = this.locals[temporary] = NEVER;
    this.gap(kind, temporary);
    return temporary;
  }

  /** `kind` is `GET` or `KEEP`. */
  use(kind: number, temporary: number): void {
    this.lastUses[temporary] = this.gapCount;
    this.gap(kind, temporary);
  }

  /** `kind` is `SIGNED` or `UNSIGNED`. */
  late(kind: number, resolve: () => number): void {
    this.gap(kind, this.lateNumbers.push(resolve) - 1);
  }

  /** Writes the body. `variables` starts with the parameters. */
  encode(output: ByteWriter, variables: readonly ValueType[], parameterCount: number): FunctionNotes {
    const start = output.length;
    const notes: FunctionNotes = { unlikelyBranches: [], siblings: new Map() };
    output.vector(this.assignLocals(variables).slice(parameterCount), (type) => {
      output.byte(1);
      output.byte(type);
    });
    let copied = 0;
    for (let position = 0; position < this.gapCount; position++) {
      output.copy(this, copied, this.offsets[position]);
      copied = this.offsets[position];
      const kind = this.gaps[position] & KIND_MASK;
      const operand = this.gaps[position] >> KIND_BITS;
      if (kind === GAP.UNLIKELY) {
        notes.unlikelyBranches.push(output.length - start);
      } else if (kind === GAP.SIBLING) {
        notes.siblings.set(output.placeholder(), operand);
      } else {
        this.fill(output, kind, operand);
      }
    }
    output.copy(this, copied, this.length);
    return notes;
  }

  /** Gives the types of all locals. Temporaries share them: engines take time for locals times branches. */
  private assignLocals(variables: readonly ValueType[]): number[] {
    const types = variables.map(codeOf);
    const free: number[][] = [];
    for (let position = 0; position < this.gapCount; position++) {
      const kind = this.gaps[position] & KIND_MASK;
      const temporary = this.gaps[position] >> KIND_BITS;
      if (kind > GAP.KEEP || this.lastUses[temporary] === NEVER) {
        continue;
      }
      const type = this.types[temporary];
      const pool = (free[TYPE_CODES.i32 - type] ??= []);
      if (kind <= GAP.SET) {
        this.locals[temporary] = pool.pop() ?? types.push(type) - 1;
      } else if (this.lastUses[temporary] === position) {
        pool.push(this.locals[temporary]);
      }
    }
    return types;
  }

  private fill(output: ByteWriter, kind: number, operand: number): void {
    if (kind === GAP.SIGNED) {
      output.signed(this.lateNumbers[operand]());
    } else if (kind === GAP.UNSIGNED) {
      output.unsigned(this.lateNumbers[operand]());
    } else if (kind !== GAP.KEEP && this.lastUses[operand] !== NEVER) {
      const saves = kind === GAP.TEE ? OPCODE.localTee : OPCODE.localSet;
      output.byte(kind === GAP.GET ? OPCODE.localGet : saves);
      output.unsigned(this.locals[operand]);
    } else if (kind === GAP.SET) {
      output.byte(OPCODE.drop);
    }
  }
}

/** The tests for the usual types are quicker than a look-up by name. */
function codeOf(type: ValueType): number {
  if (type === "i32") {
    return TYPE_CODES.i32;
  }
  return type === "i64" ? TYPE_CODES.i64 : TYPE_CODES[type];
}
