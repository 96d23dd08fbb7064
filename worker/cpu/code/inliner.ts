/** Keeps the guest's most usual handlers written into the main loop, where they cost no call. */

import type { Linker } from "../../wasm/linker.ts";
import type { Handler, Handlers } from "../interpreter/handlers.ts";
import { MAIN_LOOP } from "./dispatch.ts";
import { mainLoopWith } from "./main-loop.ts";

const MOST_INLINED = 160;
/** Blocks decoded between reviews. Each new loop doubles it, since the engine must optimise that loop again. */
const FIRST_INTERVAL = 3000;
/** The share of lately decoded instructions that a new loop must add. */
const WORTHWHILE_SHARE = 0.04;

function usesOf(handlers: readonly Handler[]): number {
  return handlers.reduce((sum, { uses }) => sum + uses, 0);
}

export class Inliner {
  private readonly table = new WebAssembly.Table({ element: "anyfunc", initial: 1 });
  private inlined: readonly Handler[] = [];
  private interval = FIRST_INTERVAL;
  private lastReview = 0;

  constructor(
    private readonly linker: Linker,
    private readonly handlers: Handlers,
  ) {
    linker.provideTable(MAIN_LOOP, () => this.table);
  }

  /** The new loop takes over at the next slice. */
  install(handlers: readonly Handler[]): void {
    this.inlined = handlers;
    this.table.set(0, this.linker.get(mainLoopWith(handlers)));
  }

  /** For tests: inlines exactly the handlers of what `work` decodes, and reviews no more. */
  inlineUsedBy(work: () => void): void {
    this.interval = Number.POSITIVE_INFINITY;
    this.install([]);
    for (const handler of this.handlers.all) {
      handler.uses = 0;
    }
    work();
    this.install(this.candidates());
  }

  reviewIfDue(blocksDecoded: number): void {
    if (blocksDecoded - this.lastReview < this.interval) {
      return;
    }
    this.lastReview = blocksDecoded;
    const { all } = this.handlers;
    const usual = this.candidates()
      .toSorted((left, right) => right.uses - left.uses)
      .slice(0, MOST_INLINED);
    if (usesOf(usual) - usesOf(this.inlined) > usesOf(all) * WORTHWHILE_SHARE) {
      this.install(usual);
      this.interval *= 2;
    }
    for (const handler of all) {
      handler.uses >>>= 1;
    }
  }

  private candidates(): Handler[] {
    return this.handlers.all.filter(({ traits, uses }) => uses > 0 && !traits.interpreted);
  }
}
