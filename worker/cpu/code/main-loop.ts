/** The loop that goes from block to block, counts them, and enters compiled code where there is some. */

import { LAYOUT, PAGE_MASK } from "../../bus/layout.ts";
import type { Code, Label, Variable } from "../../wasm/code.ts";
import { type Routine, routine } from "../../wasm/routine.ts";
import type { Value } from "../../wasm/value.ts";
import { OUTCOME } from "../interpreter/record.ts";
import type { Variant } from "../interpreter/variant.ts";
import { pageOf } from "../mmu/tlb-layout.ts";
import { MODE_BITS, NEXT_EPOCH } from "../mode.ts";
import { loadBudget } from "../slice.ts";
import { STATE } from "../state.ts";
import { BLOCK, CACHE_ENTRY, cacheEntryOffset, REGIONS } from "./block-layout.ts";
import { isResolved, readLink } from "./block-links.ts";
import {
  DEEPEST_CALL,
  hostDeliverFault,
  hostHotBlock,
  hostPoll,
  MAIN_LOOP,
  REASON,
  resume,
  UNWINDING,
} from "./dispatch.ts";
import { loadContext } from "./look-up.ts";
import { runBlock } from "./run-block.ts";
import { findSuccessor, PREVIOUS_BLOCK } from "./successor.ts";

/** Blocks of one page that run one after another, through their links. */
interface Chain {
  readonly context: Value;
  /** The page of RIP. */
  readonly page: Value;
  readonly block: Variable;
  /** Runs the block that `block` names. */
  readonly enter: Label;
  /** Goes on from RIP. */
  readonly lookUp: Label;
}

/** The main loop, with these variants written into it. */
export function mainLoopWith(inlined: readonly Variant[]): Routine {
  const mainLoop: Routine = routine("mainLoop", MAIN_LOOP.signature, (code, depth) => {
    code.ifUnlikely(code.load("i32", UNWINDING), () => code.return());
    code.ifUnlikely(depth.above(DEEPEST_CALL), () => unwind(code, REASON.TOO_DEEP));
    code.loop((lookUp) => {
      pollIfSpent(code, depth);
      const block = code.variable("i32", findSuccessor(code, depth));
      const context = loadContext(code);
      const page = pageOf(code.load("i64", STATE.rip.address));
      code.loop((enter) => {
        const chain = { context, page, block, enter, lookUp };
        warm(code, code.get(block), depth);
        const outcome = runBlock(code, block.live, context, inlined);
        code.if(outcome.belowOrEqual(OUTCOME.JUMP), () => goOn(code, chain, outcome));
        code.if(outcome.equal(OUTCOME.RETURN), () => code.return());
        code.if(outcome.equal(OUTCOME.CALL), () => call(code, chain, mainLoop, depth));
        code.if(outcome.equal(OUTCOME.FAULT), () => code.run(hostDeliverFault));
        code.branch(lookUp);
      });
    });
  });
  return mainLoop;
}

function unwind(code: Code, reason: number): void {
  code.store("i32", UNWINDING, reason);
  code.increment(STATE.context.address, NEXT_EPOCH);
  code.return();
}

function pollIfSpent(code: Code, depth: Value): void {
  code.ifUnlikely(loadBudget(code).lessOrEqual(0), () => {
    code.if(code.call(hostPoll).isZero(), () => unwind(code, REASON.STOPPED));
    // Only a new call gets a newer loop, or the code that the engine has optimised meanwhile.
    code.tailCall(resume, depth);
  });
}

/** Counts an entry of a block that is to be interpreted, and otherwise leaves the loop. */
function warm(code: Code, block: Value, depth: Value): void {
  const coolness = code.load("i32", block, BLOCK.coolness);
  code.if(coolness.isZero(), () => {
    const slot = code.load("i32", block, BLOCK.slot);
    code.if(slot, () => enterRegion(code, block, slot, depth));
    code.run(hostHotBlock, block);
    code.tailCall(resume, depth);
  });
  code.store("i32", block, coolness.subtract(1), BLOCK.coolness);
}

function enterRegion(code: Code, block: Value, slot: Value, depth: Value): void {
  const host = code.load("i32", block, BLOCK.host);
  const slotAndMode = slot.shiftLeft(MODE_BITS).or(code.load("i32", block, BLOCK.mode));
  const entry = cacheEntryOffset(host);
  code.store("i32", entry, host, LAYOUT.entryCache.start + CACHE_ENTRY.host);
  code.store("i32", entry, slotAndMode, LAYOUT.entryCache.start + CACHE_ENTRY.slotAndMode);
  code.tailCallSlot(REGIONS, slot, code.load("i64", STATE.rip.address), depth);
}

/** After a block that fell through or jumped. */
function goOn(code: Code, chain: Chain, outcome: Value): void {
  const block = code.get(chain.block);
  const place = block.add(outcome.multiply(BLOCK.jumpLink - BLOCK.nextLink)).add(BLOCK.nextLink);
  const link = readLink(code, block, place);
  code.if(isResolved(link), () => follow(code, chain, link));
  code.store("i32", PREVIOUS_BLOCK, block);
  code.branch(chain.lookUp);
}

function follow(code: Code, chain: Chain, link: Value): void {
  code.branchIfUnlikely(loadBudget(code).lessOrEqual(0), chain.lookUp);
  code.set(chain.block, link);
  code.branch(chain.enter);
}

/** Runs the callee, and goes on with the chain if the guest comes back to the block's end. */
function call(code: Code, chain: Chain, mainLoop: Routine, depth: Value): void {
  const block = code.get(chain.block);
  // A block that has been discarded has changed the context.
  const isIntact = (): Value => loadContext(code).equal(chain.context);
  code.store("i32", PREVIOUS_BLOCK, isIntact().select(block, 0));
  code.run(mainLoop, depth.add(1));
  code.ifUnlikely(isIntact().isZero(), () => {
    code.branchIf(code.load("i32", UNWINDING).isZero(), chain.lookUp);
    code.return();
  });
  const link = readLink(code, block, block.add(BLOCK.nextLink));
  code.if(isResolved(link), () => {
    const site = chain.page.or(code.load("i32", link, BLOCK.host).and(PAGE_MASK).toI64());
    code.if(code.load("i64", STATE.rip.address).equal(site), () => follow(code, chain, link));
  });
  code.branch(chain.lookUp);
}
