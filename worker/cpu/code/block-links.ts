/**
 * A link takes the interpreter from a block to another in the same page with no look-up: while the context is
 * the same, so is the page's mapping. Only falling through and direct jumps have links, since those reach the
 * same offset wherever the page is mapped.
 *
 * A link holds the address of a block, or that block's offset in the page while it is yet to be found.
 */

import { PAGE_MASK, PAGE_SIZE } from "../../bus/layout.ts";
import type { Code } from "../../wasm/code.ts";
import { routine } from "../../wasm/routine.ts";
import type { Value } from "../../wasm/value.ts";
import type { Instruction } from "../decode/instruction.ts";
import type { Flow } from "../emit/base-emitter.ts";
import { MODE } from "../mode.ts";
import { BLOCK } from "./block-layout.ts";
import { searchBucket } from "./look-up.ts";

/** Between the offsets and the addresses. */
export const NO_LINK = PAGE_SIZE;

/** `end` is the offset at which a block ends, and `last` its last instruction. */
export function nextLinkFor(end: number, last: Instruction, flow: Flow): number {
  return flow === "stop" ? NO_LINK : linkTo(end, last);
}

export function jumpLinkFor(end: number, last: Instruction, flow: Flow): number {
  // A 16-bit jump cuts its target short.
  const isDirect = (flow === "jump" || flow === "branch") && last.operandSize > 2;
  return isDirect ? linkTo(end + Number(last.immediate), last) : NO_LINK;
}

/** In a segment that is not flat, an offset can wrap anywhere in a page. */
function linkTo(offset: number, { mode }: Instruction): number {
  return mode & (MODE.LONG | MODE.FLAT) && offset >= 0 && offset < PAGE_SIZE ? offset : NO_LINK;
}

export function isResolved(link: Value): Value {
  return link.above(NO_LINK);
}

/** Takes a block and the address of one of its links, which holds an offset. */
export const resolveLink = routine("resolveLink", { parameters: ["i32", "i32"] }, (code, from, place) => {
  const page = code.load("i32", from, BLOCK.host).and(~PAGE_MASK);
  const host = page.or(code.load("i32", place));
  searchBucket(code, host, code.load("i32", from, BLOCK.mode), (block) => {
    // The second page's mapping must be checked each time.
    const crosses = code.load("i32", block, BLOCK.secondPage);
    code.store("i32", place, crosses.select(crosses.like(NO_LINK), block));
  });
});

/** Gives a link as it stands, and has it resolved for the next time if need be. */
export function readLink(code: Code, block: Value, place: Value): Value {
  const link = code.load("i32", place);
  code.ifUnlikely(link.below(NO_LINK), () => code.run(resolveLink, block, place));
  return link;
}
