import { ByteWriter } from "./byte-writer.ts";
import { OPCODE, TYPE_CODES, type ValueType } from "./opcodes.ts";
import { LocalAllocator, type Temporary } from "./temporaries.ts";

/** A gap in the bytes, filled in when the whole function is known. */
export type Gap =
  /** Keeps the value on the stack, and saves it if something reads it later. */
  | "tee"
  /** Takes the value off the stack. */
  | "set"
  | "get"
  | "signed"
  | "unsigned"
  /** Marks the next instruction as a branch that is seldom taken. */
  | "unlikely";

type Filler = Temporary | (() => number) | undefined;

export interface FunctionBody {
  readonly bytes: Uint8Array;
  /** The offsets in `bytes` of branches that are seldom taken. */
  readonly unlikelyBranches: readonly number[];
}

/** A function's instructions, with gaps for local numbers and late constants. */
export class InstructionStream extends ByteWriter {
  private readonly gaps: Gap[] = [];
  private readonly offsets: number[] = [];
  private readonly fillers: Filler[] = [];

  /** Orders the gaps, and so the uses of temporaries. */
  get position(): number {
    return this.gaps.length;
  }

  gap(kind: Gap, filler?: Filler): void {
    this.gaps.push(kind);
    this.offsets.push(this.length);
    this.fillers.push(filler);
  }

  encode(types: ValueType[], parameterCount: number): FunctionBody {
    this.assignLocals(types);
    const output = new ByteWriter();
    output.vector(types.slice(parameterCount), (type) => {
      output.byte(1);
      output.byte(TYPE_CODES[type]);
    });
    const source = this.finish();
    const unlikelyBranches: number[] = [];
    let copied = 0;
    for (let position = 0; position < this.gaps.length; position++) {
      output.bytes(source, copied, this.offsets[position]);
      copied = this.offsets[position];
      const filler = this.fillers[position];
      if (filler === undefined) {
        unlikelyBranches.push(output.length);
      } else {
        fill(output, this.gaps[position], filler);
      }
    }
    output.bytes(source, copied);
    return { bytes: output.finish(), unlikelyBranches };
  }

  private assignLocals(types: ValueType[]): void {
    const allocator = new LocalAllocator(types);
    for (let position = 0; position < this.gaps.length; position++) {
      const filler = this.fillers[position];
      if (typeof filler === "object" && this.gaps[position] !== "get" && filler.lastUse >= 0) {
        allocator.assign(filler, position);
      }
    }
  }
}

function fill(output: ByteWriter, gap: Gap, filler: Temporary | (() => number)): void {
  if (typeof filler === "function") {
    if (gap === "signed") {
      output.signed(filler());
    } else {
      output.unsigned(filler());
    }
  } else if (filler.lastUse >= 0) {
    const saves = gap === "tee" ? OPCODE.localTee : OPCODE.localSet;
    output.byte(gap === "get" ? OPCODE.localGet : saves);
    output.unsigned(filler.local);
  } else if (gap === "set") {
    output.byte(OPCODE.drop);
  }
}
