import type { Code, Label, Variable } from "../../wasm/code.ts";
import { i32, type Value } from "../../wasm/value.ts";
import type { Shape } from "../decode/instruction.ts";
import type { Pointer } from "../emit/emitter.ts";
import { storeFlags } from "../emit/lazy-flags.ts";
import type { MemoryOperand } from "../emit/operand.ts";
import { OUTCOME, RECORD_SIZE } from "./record.ts";
import { RecordEmitter } from "./record-emitter.ts";

/** Where the interpreter is within a block. */
export interface Cursor {
  readonly record: Variable;
  readonly rip: Variable;
  readonly outcome: Variable;
  readonly context: Value;
  /** Runs the record that `record` names. */
  readonly next: Label;
  /** Leaves the block. */
  readonly done: Label;
}

/** Writes the usual case of a handler into the interpreter's loop. Any other goes to `viaHandler`. */
export class InlineEmitter extends RecordEmitter {
  constructor(
    code: Code,
    shape: Shape,
    private readonly cursor: Cursor,
    private readonly viaHandler: Label,
  ) {
    super(code, shape, code.get(cursor.record), code.get(cursor.rip));
  }

  write(): void {
    const { code, cursor } = this;
    this.checkCodeLimit();
    this.runSemantics();
    this.commitWrites();
    if (this.flags.after) {
      storeFlags(code, this.flags.after);
    }
    const { transferAtEnd: transfer } = this;
    code.set(cursor.record, this.record.add(RECORD_SIZE));
    if (transfer?.condition) {
      // A real branch lets the host run ahead into the next block.
      code.if(transfer.condition, () => this.leave(transfer.target, i32(OUTCOME.JUMP)));
      this.leave(this.nextRip, i32(OUTCOME.NEXT));
    } else if (transfer) {
      this.leave(transfer.target, this.outcome(transfer.target));
    } else {
      code.set(cursor.rip, this.nextRip);
      code.branch(cursor.next);
    }
  }

  faultIf(condition: Value): void {
    if (condition.known !== 0) {
      this.code.branchIfUnlikely(condition, this.viaHandler);
    }
  }

  protected locate(linear: Value, { size }: MemoryOperand, access: number): Pointer {
    const { host, missed } = this.lookUp(linear, size, access, this.cursor.context);
    this.faultIf(missed);
    return { address: host, offset: 0 };
  }

  private leave(target: Value, outcome: Value): void {
    const { code, cursor } = this;
    code.set(cursor.rip, target);
    code.set(cursor.outcome, outcome);
    code.branch(cursor.done);
  }
}
