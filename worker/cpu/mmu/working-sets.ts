/**
 * Processes that take turns, as at the two ends of a pipe, touch the same few pages each time. A miss takes
 * compiled code to the interpreter and costs several times as much as a page walk. So the pages that an
 * address space used are walked again as soon as it comes back, which x86 allows at any time.
 */

import { type MachineMemory, PAGE_MASK } from "../../bus/layout.ts";
import type { Callable } from "../../wasm/linker.ts";
import { routine } from "../../wasm/routine.ts";
import { MODE } from "../mode.ts";
import { translate } from "./page-walk.ts";
import { ACCESS, ENTRY, LOCAL_LIST, NO_TAG, STATUS, tableFor, WORKING_SETS } from "./tlb-layout.ts";

const SETS = 8;
const MOST_PAGES = 96;
/** A refilled page never misses, so only starting afresh shows which pages are no longer used. */
const TURNS_PER_FRESH_START = 64;
/** A page's linear address, with `ACCESS.USER` in its low bits. */
const ITEM_SIZE = 8;

/** Takes the start and the end of a list of pages. */
export const refillTlb = routine("refillTlb", { parameters: ["i32", "i32"] }, (code, start, end) => {
  const position = code.variable("i32", start);
  code.loop((again) => {
    code.if(position.live.equal(end), () => code.return());
    const item = code.load("i64", position.live);
    code.run(
      translate,
      item,
      item
        .toI32()
        .and(PAGE_MASK)
        .or(ACCESS.READ | ACCESS.SPECULATIVE),
    );
    code.set(position, position.live.add(ITEM_SIZE));
    code.branch(again);
  });
});

interface WorkingSet {
  readonly start: number;
  end: number;
  root: number;
  turns: number;
}

export class WorkingSets {
  private readonly sets: WorkingSet[] = Array.from({ length: SETS }, (_, index) => {
    const start = WORKING_SETS + index * MOST_PAGES * ITEM_SIZE;
    return { start, end: start, root: -1, turns: 0 };
  });
  private oldest = 0;

  constructor(
    private readonly memory: MachineMemory,
    private readonly refill: Callable<void>,
  ) {}

  /** Notes the pages in the TLB, before it is flushed, as those of the page tables at `root`. */
  remember(root: number): void {
    const { words } = this.memory;
    const set = this.find(root) ?? this.reuseOldest(root);
    const count = words[LOCAL_LIST / 4];
    set.end = set.start;
    if (count > MOST_PAGES || ++set.turns % TURNS_PER_FRESH_START === 0) {
      return;
    }
    for (let position = 1; position <= count; position++) {
      const entry = words[LOCAL_LIST / 4 + position];
      const tag = (entry + ENTRY.readTag) / 4;
      if (words[tag] !== NO_TAG && !(words[(entry + ENTRY.status) / 4] & STATUS.GLOBAL)) {
        words[set.end / 4] = words[tag] | (entry >= tableFor(MODE.USER) ? ACCESS.USER : 0);
        words[set.end / 4 + 1] = words[tag + 1];
        set.end += ITEM_SIZE;
      }
    }
  }

  restore(root: number): void {
    const set = this.find(root);
    if (set) {
      this.refill(set.start, set.end);
    }
  }

  private find(root: number): WorkingSet | undefined {
    return this.sets.find((set) => set.root === root);
  }

  private reuseOldest(root: number): WorkingSet {
    const set = this.sets[this.oldest];
    this.oldest = (this.oldest + 1) % SETS;
    set.root = root;
    return set;
  }
}
