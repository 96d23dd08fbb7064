import type { Code } from "../../wasm/code.ts";
import { i32, i64, type Value } from "../../wasm/value.ts";
import { fieldOf, type Fields } from "../decode/instruction.ts";
import { type Bank, BaseEmitter, type Transfer } from "../emit/base-emitter.ts";
import type { Pointer } from "../emit/emitter.ts";
import { Flags } from "../emit/lazy-flags.ts";
import type { MemoryOperand } from "../emit/operand.ts";
import { ACCESS } from "../mmu/tlb-layout.ts";
import { NO_REGISTER } from "../state.ts";
import { AccessGroup } from "./access-group.ts";
import type { Path } from "./path.ts";
import type { Node, Step } from "./region.ts";

const MOST_GROUPS = 12;

/** What a step needs from the function around it. */
export interface Surroundings {
  readonly code: Code;
  readonly mode: number;
  ripAt(delta: number): Value;
}

/** Writes one instruction of a region. Whatever is not the common case goes to `bailIf`. */
export class StepEmitter extends BaseEmitter {
  readonly flags: Flags;
  readonly rip: Value;
  readonly nextRip: Value;

  constructor(
    private readonly surroundings: Surroundings,
    private readonly path: Path,
    private readonly node: Node,
    private readonly step: Step,
    private readonly bailIf: (condition: Value) => void,
  ) {
    super(surroundings.code, step.instruction);
    this.flags = new Flags(this.code, path.flags);
    this.rip = surroundings.ripAt(step.delta);
    this.nextRip = surroundings.ripAt(step.delta + step.instruction.length);
  }

  write(): Transfer | undefined {
    const { path, flags } = this;
    this.runSemantics();
    this.commitWrites();
    path.flags = flags.after ?? flags.before;
    path.flagsUnsaved ||= flags.after !== undefined;
    return this.transferAtEnd;
  }

  field(name: keyof Fields): Value {
    const { instruction } = this.step;
    return name === "immediate" ? i64(instruction.immediate) : i32(fieldOf(instruction, name));
  }

  readRegister(bank: Bank, index: Value): Value {
    return index.known === NO_REGISTER ? i64(0) : this.path.read(bank + Number(index.known));
  }

  faultIf(condition: Value): void {
    if (condition.known !== 0) {
      this.bailIf(condition);
    }
  }

  protected writeRegister(bank: Bank, index: Value, value: Value): void {
    this.path.write(bank + Number(index.known), value);
  }

  protected locate(linear: Value, { size }: MemoryOperand, kind: number): Pointer {
    const { path } = this;
    const access = { linear, size, writes: (kind & ACCESS.WRITE) !== 0, node: this.node };
    // Once a group has straddled two pages, the accesses around it are likely to do so too.
    const alone = this.step.caution !== "none" || path.groups.some((group) => group.excludes(linear));
    for (const group of alone ? [] : path.groups) {
      const pointer = group.join(access);
      if (pointer) {
        return pointer;
      }
    }
    const group = new AccessGroup(this.code, this.surroundings.mode, access, alone);
    this.bailIf(group.missed);
    path.groups = [group, ...path.groups.slice(0, MOST_GROUPS)];
    return group.pointer;
  }
}
