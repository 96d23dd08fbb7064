import type { Code, Label, Variable } from "../../wasm/code.ts";
import { i32, type Value } from "../../wasm/value.ts";
import type { Fields } from "../decode/instruction.ts";
import type { Pointer } from "../emit/emitter.ts";
import { FLAGS_IN_MEMORY, type FlagKnowledge, Flags, storeFlags } from "../emit/lazy-flags.ts";
import type { MemoryOperand } from "../emit/operand.ts";
import { NO_REGISTER } from "../state.ts";
import { OUTCOME, RECORD_SIZE } from "./record.ts";
import { RecordEmitter } from "./record-emitter.ts";
import { ADDRESSING, type Variant } from "./variant.ts";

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

/** The fields that each kind of addressing settles. */
const KNOWN_FIELDS: Record<number, Partial<Record<keyof Fields, number>>> = {
  [ADDRESSING.BASE]: { ripRelative: 0, index: NO_REGISTER, scale: 0 },
  [ADDRESSING.BASE_AND_INDEX]: { ripRelative: 0 },
  [ADDRESSING.RIP]: { ripRelative: 1, base: NO_REGISTER, index: NO_REGISTER, scale: 0 },
};

/** Writes the usual case of a variant into the interpreter's loop. Any other goes to `viaHandler`. */
export function writeInline(code: Code, variant: Variant, cursor: Cursor, viaHandler: Label): void {
  const flags = new InlineEmitter(code, variant, cursor, viaHandler).write(FLAGS_IN_MEMORY);
  if (variant.second) {
    new InlineEmitter(code, variant.second, cursor, viaHandler).write(flags);
  }
  code.branch(cursor.next);
}

class InlineEmitter extends RecordEmitter {
  constructor(
    code: Code,
    private readonly variant: Variant,
    private readonly cursor: Cursor,
    private readonly viaHandler: Label,
  ) {
    super(code, variant.handler.shape, code.get(cursor.record), code.get(cursor.rip));
  }

  /** Takes and gives what is known of the flags, which are in memory too. */
  write(flags: FlagKnowledge): FlagKnowledge {
    const { code, cursor } = this;
    this.flags = new Flags(code, flags);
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
    }
    return this.flags.after ?? this.flags.before;
  }

  override field(name: keyof Fields): Value {
    const known = KNOWN_FIELDS[this.variant.addressing][name];
    return known === undefined ? super.field(name) : i32(known);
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
