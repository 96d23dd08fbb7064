import type { ValueType } from "./opcodes.ts";

/** A block, loop or branch of an `if`. As a label, it names the end of a block or the start of a loop. */
export class Scope {
  isOpen = true;
  /** The position in the instruction stream at which it closed. */
  end = 0;
  readonly depth: number;
  /** The function's outermost scope. */
  readonly root: Scope;

  constructor(parent?: Scope) {
    this.depth = parent ? parent.depth + 1 : 0;
    this.root = parent ? parent.root : this;
  }
}

/** A computed value that later instructions of the same scope may read again. */
export class Temporary {
  /** The position in the instruction stream of the last read, or -1 if there is none. */
  lastUse = -1;
  /** The last loop that reads it and does not compute it. It must survive the whole of that loop. */
  loop: Scope | undefined = undefined;
  local = -1;

  constructor(
    readonly type: ValueType,
    readonly scope: Scope,
  ) {}

  get deadAfter(): number {
    return Math.max(this.lastUse, this.loop?.end ?? 0);
  }
}

/** Shares locals between temporaries. Engines take time in proportion to locals times branches. */
export class LocalAllocator {
  private readonly holders: Temporary[] = [];

  /** `types` holds the parameters and variables, and gains a type for each new local. */
  constructor(private readonly types: ValueType[]) {}

  assign(temporary: Temporary, position: number): void {
    const { holders } = this;
    for (let index = 0; index < holders.length; index++) {
      const holder = holders[index];
      if (holder.type === temporary.type && holder.deadAfter < position) {
        temporary.local = holder.local;
        holders[index] = temporary;
        return;
      }
    }
    temporary.local = this.types.push(temporary.type) - 1;
    holders.push(temporary);
  }
}
