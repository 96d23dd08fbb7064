/** A block, loop or branch of an `if`. As a label, it names the end of a block or the start of a loop. */
export class Scope {
  isOpen = true;
  /** For a loop, the temporaries from outside that it reads. They must survive the whole of it. */
  borrowed: number[] | undefined = undefined;
  readonly depth: number;
  /** The function's outermost scope. */
  readonly root: Scope;

  constructor(parent?: Scope) {
    this.depth = parent ? parent.depth + 1 : 0;
    this.root = parent ? parent.root : this;
  }
}
