/** Finds the next block where no link leads to it, and keeps a record of where each block mostly goes. */

import { LAYOUT } from "../../bus/layout.ts";
import type { Code } from "../../wasm/code.ts";
import { i32, type Value } from "../../wasm/value.ts";
import { ENTRY, entryAddress, pageOf } from "../mmu/tlb-layout.ts";
import { MODE, MODE_MASK } from "../mode.ts";
import { SCRATCH } from "../scratch.ts";
import { STATE } from "../state.ts";
import { BLOCK, bucketOffset, GUESS_AGE, GUESS_AGE_SHIFT } from "./block-layout.ts";
import { findBlockOrFault } from "./dispatch.ts";
import { codeAddress, loadContext } from "./look-up.ts";

/** The block that the interpreter has just left with no link to follow, or 0. */
export const PREVIOUS_BLOCK = SCRATCH.previousBlock;

/** `findBlockOrFault`, with no call if the previous block's guess or the first in the bucket is right. */
export function findSuccessor(code: Code, depth: Value): Value {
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
  const block = code.variable("i32", loadGuess(code));
  code.if(differs(block.live), () => {
    code.set(block, code.load("i32", bucketOffset(host), LAYOUT.blockIndex.start));
    code.ifUnlikely(differs(block.live), () => code.set(block, findBlockOrFault(code, depth)));
    storeGuess(code, block.live);
  });
  vote(code, block.live);
  return code.get(block);
}

function loadGuess(code: Code): Value {
  const previous = code.load("i32", PREVIOUS_BLOCK);
  const guess = code.load("i32", previous, BLOCK.guess).xor(code.load("i32", GUESS_AGE));
  return guess.shiftRight(GUESS_AGE_SHIFT).select(i32(0), guess.shiftLeft(2).add(LAYOUT.blocks.start));
}

function storeGuess(code: Code, block: Value): void {
  const previous = code.load("i32", PREVIOUS_BLOCK);
  const guess = block.subtract(LAYOUT.blocks.start).shiftRight(2).or(code.load("i32", GUESS_AGE));
  code.if(previous, () => code.store("i32", previous, guess, BLOCK.guess));
}

/** Boyer and Moore's majority vote. */
function vote(code: Code, block: Value): void {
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
