/** The loop that goes from block to block, counts them, and enters compiled code where there is some. */

import { LAYOUT } from "../../bus/layout.ts";
import type { Code } from "../../wasm/code.ts";
import { type Routine, routine } from "../../wasm/routine.ts";
import { i32, type Value } from "../../wasm/value.ts";
import type { Handler } from "../interpreter/handlers.ts";
import { OUTCOME } from "../interpreter/record.ts";
import { ENTRY, entryAddress, pageOf } from "../mmu/tlb-layout.ts";
import { MODE, MODE_BITS, MODE_MASK, NEXT_EPOCH } from "../mode.ts";
import { loadBudget } from "../slice.ts";
import { STATE } from "../state.ts";
import {
  BLOCK,
  bucketOffset,
  CACHE_ENTRY,
  cacheEntryOffset,
  LINK_AGE,
  LINK_AGE_SHIFT,
  REGIONS,
} from "./block-layout.ts";
import {
  DEEPEST_CALL,
  findBlockOrFault,
  hostDeliverFault,
  hostHotBlock,
  hostPoll,
  MAIN_LOOP,
  REASON,
  resume,
  UNWINDING,
} from "./dispatch.ts";
import { codeAddress, loadContext } from "./look-up.ts";
import { PREVIOUS_BLOCK, PREVIOUS_LINK, runBlock } from "./run-block.ts";

/** The main loop, with these handlers written into it. */
export function mainLoopWith(inlined: readonly Handler[]): Routine {
  const mainLoop: Routine = routine("mainLoop", MAIN_LOOP.signature, (code, depth) => {
    code.ifUnlikely(code.load("i32", UNWINDING), () => code.return());
    code.ifUnlikely(depth.above(DEEPEST_CALL), () => unwind(code, REASON.TOO_DEEP));
    code.loop((again) => {
      const block = nextColdBlock(code, depth);
      const context = loadContext(code);
      const outcome = runBlock(code, block, inlined);
      code.branchIf(outcome.belowOrEqual(OUTCOME.JUMP), again);
      code.if(outcome.equal(OUTCOME.RETURN), () => code.return());
      code.if(
        outcome.equal(OUTCOME.CALL),
        () => code.run(mainLoop, depth.add(1)),
        () => code.run(hostDeliverFault),
      );
      const isIntact = loadContext(code).equal(context);
      code.store("i32", PREVIOUS_LINK, isIntact.select(block.add(BLOCK.nextLink), 0));
      code.branchIf(code.load("i32", UNWINDING).isZero(), again);
    });
  });
  return mainLoop;
}

function unwind(code: Code, reason: number): void {
  code.store("i32", UNWINDING, reason);
  code.increment(STATE.context.address, NEXT_EPOCH);
  code.return();
}

/** Gives the block at RIP if it is to be interpreted, and otherwise leaves the loop. */
function nextColdBlock(code: Code, depth: Value): Value {
  code.ifUnlikely(loadBudget(code).lessOrEqual(0), () => {
    code.if(code.call(hostPoll).isZero(), () => unwind(code, REASON.STOPPED));
    // Only a new call gets a newer loop, or the code that the engine has optimised meanwhile.
    code.tailCall(resume, depth);
  });
  const block = findBlockQuickly(code, depth);
  voteForSuccessor(code, block);
  const slot = code.load("i32", block, BLOCK.slot);
  code.if(slot, () => enterRegion(code, block, slot, depth));
  code.ifUnlikely(code.increment(block, -1, BLOCK.coolness).less(0), () => {
    code.run(hostHotBlock, block);
    code.tailCall(resume, depth);
  });
  code.increment(block, 1, BLOCK.entries);
  return block;
}

/** Boyer and Moore's majority vote, on where the block that the interpreter has just left goes. */
function voteForSuccessor(code: Code, block: Value): void {
  const previous = code.load("i32", PREVIOUS_BLOCK);
  code.if(previous, () => {
    const host = code.load("i32", block, BLOCK.host);
    const lead = code.load("i32", previous, BLOCK.successorLead);
    const leader = lead.select(code.load("i32", previous, BLOCK.successor), host);
    code.store("i32", previous, leader, BLOCK.successor);
    code.store("i32", previous, lead.add(leader.equal(host).select(i32(1), -1)), BLOCK.successorLead);
    code.store("i32", PREVIOUS_BLOCK, 0);
  });
}

/** `findBlockOrFault`, with no call if the last block's link or the first in the bucket is right. */
function findBlockQuickly(code: Code, depth: Value): Value {
  const mode = loadContext(code).and(MODE_MASK);
  const rip = code.load("i64", STATE.rip.address);
  const linear = mode.and(MODE.LONG | MODE.FLAT).select(rip, codeAddress(code, rip, 0));
  const entry = entryAddress(linear, mode);
  const host = linear.toI32().add(code.load("i32", entry, ENTRY.addend));
  const missed = code.load("i64", entry, ENTRY.fetchTag).notEqual(pageOf(linear));
  // No block at all gives address 0, where nothing is ever written, and so a host address that no code has.
  const differs = (block: Value): Value =>
    code
      .load("i32", block, BLOCK.host)
      .xor(host)
      .or(code.load("i32", block, BLOCK.mode).xor(mode))
      .or(code.load("i32", block, BLOCK.secondPage))
      .or(missed);
  const block = code.variable("i32", followLink(code));
  code.if(differs(block.live), () => {
    code.set(block, code.load("i32", bucketOffset(host), LAYOUT.blockIndex.start));
    code.ifUnlikely(differs(block.live), () => code.set(block, findBlockOrFault(code, depth)));
    storeLink(code, block.live);
  });
  return code.get(block);
}

function followLink(code: Code): Value {
  const link = code.load("i32", code.load("i32", PREVIOUS_LINK)).xor(code.load("i32", LINK_AGE));
  return link.shiftRight(LINK_AGE_SHIFT).select(i32(0), link.shiftLeft(2).add(LAYOUT.blocks.start));
}

function storeLink(code: Code, block: Value): void {
  const place = code.load("i32", PREVIOUS_LINK);
  const link = block.subtract(LAYOUT.blocks.start).shiftRight(2).or(code.load("i32", LINK_AGE));
  code.if(place, () => code.store("i32", place, link));
}

function enterRegion(code: Code, block: Value, slot: Value, depth: Value): void {
  const host = code.load("i32", block, BLOCK.host);
  const slotAndMode = slot.shiftLeft(MODE_BITS).or(code.load("i32", block, BLOCK.mode));
  const entry = cacheEntryOffset(host);
  code.store("i32", entry, host, LAYOUT.entryCache.start + CACHE_ENTRY.host);
  code.store("i32", entry, slotAndMode, LAYOUT.entryCache.start + CACHE_ENTRY.slotAndMode);
  code.store("i32", PREVIOUS_LINK, 0);
  code.tailCallSlot(REGIONS, slot, code.load("i64", STATE.rip.address), depth);
}
