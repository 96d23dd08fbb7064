/** Keeps the guest's most usual instructions written into the main loop, where they cost no call. */

import type { Linker } from "../../wasm/linker.ts";
import type { Handlers } from "../interpreter/handlers.ts";
import type { Variant } from "../interpreter/variant.ts";
import { PLAIN_LOOP } from "./core-routines.ts";
import { MAIN_LOOP } from "./dispatch.ts";
import { mainLoopWith } from "./main-loop.ts";

const MOST_INLINED = 190;
const MOST_PAIRS = 50;
/** Blocks decoded between reviews. Each new loop doubles it, since the engine must optimise that loop again. */
const FIRST_INTERVAL = 3000;
/** Until the interpreter has run this many instructions, a new loop would cost more than it saves. */
const FEWEST_INTERPRETED = 2_000_000;
/** The share of lately decoded instructions that a new loop must add. */
const WORTHWHILE_SHARE = 0.04;

function usesOf(variants: readonly Variant[]): number {
  return variants.reduce((sum, { uses }) => sum + uses, 0);
}

function mostUsed(variants: readonly Variant[], count: number): Variant[] {
  return variants.toSorted((left, right) => right.uses - left.uses).slice(0, count);
}

export class Inliner {
  private readonly table = new WebAssembly.Table({ element: "anyfunc", initial: 1 });
  private inlined: readonly Variant[] = [];
  private interval = FIRST_INTERVAL;
  private lastReview = 0;

  constructor(
    private readonly linker: Linker,
    private readonly handlers: Handlers,
    private readonly interpreted: () => number,
  ) {
    linker.provideTable(MAIN_LOOP, () => this.table);
  }

  /** The new loop takes over at the next slice. */
  install(variants: readonly Variant[]): void {
    for (const variant of this.inlined) {
      variant.isInlined = false;
    }
    for (const variant of variants) {
      variant.isInlined = true;
      this.handlers.giveSlot(variant);
    }
    this.inlined = variants;
    this.table.set(0, this.linker.get(variants.length > 0 ? mainLoopWith(variants) : PLAIN_LOOP));
  }

  /** For tests: inlines exactly what `work` decodes, and reviews no more. */
  inlineUsedBy(work: () => void): void {
    this.interval = Number.POSITIVE_INFINITY;
    this.install([]);
    for (const variant of this.handlers.variants) {
      variant.uses = 0;
    }
    work();
    this.install(this.candidates());
  }

  reviewIfDue(blocksDecoded: number): void {
    if (blocksDecoded - this.lastReview < this.interval || this.interpreted() < FEWEST_INTERPRETED) {
      return;
    }
    this.lastReview = blocksDecoded;
    const candidates = this.candidates();
    const singles = candidates.filter(({ second }) => !second);
    const pairs = candidates.filter(({ second }) => second);
    const usual = [...mostUsed(singles, MOST_INLINED), ...mostUsed(pairs, MOST_PAIRS)];
    if (usesOf(usual) - usesOf(this.inlined) > usesOf(singles) * WORTHWHILE_SHARE) {
      this.install(usual);
      this.interval *= 2;
    }
    for (const variant of candidates) {
      variant.uses >>>= 1;
    }
  }

  private candidates(): Variant[] {
    return this.handlers.variants.filter(({ handler, uses }) => uses > 0 && !handler.traits.interpreted);
  }
}
