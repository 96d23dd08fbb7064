/** Finds code by its address. */

import { LAYOUT, PAGE_SIZE } from "../../bus/layout.ts";
import type { Code } from "../../wasm/code.ts";
import { hostRoutine, routine } from "../../wasm/routine.ts";
import { i32, type Value } from "../../wasm/value.ts";
import { FAULTED, READ_BUFFER, resolve } from "../mmu/resolve.ts";
import { ACCESS, ENTRY, entryOffset, pageOf, tableFor } from "../mmu/tlb-layout.ts";
import { MODE, MODE_MASK } from "../mode.ts";
import { ARRAYS, CS, SEGMENT, SEGMENT_SIZE, STATE } from "../state.ts";
import { BLOCK, bucketOffset } from "./block-layout.ts";

const CODE_BASE = ARRAYS.segments + CS * SEGMENT_SIZE + SEGMENT.base.address;
export const CODE_LIMIT = ARRAYS.segments + CS * SEGMENT_SIZE + SEGMENT.limit.address;

/** Takes the host address of RIP, and gives a block, or 0 after a fault. */
export const hostDecode = hostRoutine("decode", { parameters: ["i32"], result: "i32" });

export function loadContext(code: Code): Value {
  return code.load("i32", STATE.context.address);
}

/** The linear address of an offset in CS. */
export function codeAddress(code: Code, offset: Value, mode: number): Value {
  return mode & (MODE.LONG | MODE.FLAT) ? offset : offset.add(code.load("i64", CODE_BASE)).toI32().toI64();
}

/** The host address of code, and whether the TLB failed to vouch for it. */
export function lookUpCode(code: Code, linear: Value, mode: number): { host: Value; missed: Value } {
  const entry = entryOffset(linear);
  const tag = code.load("i64", entry, tableFor(mode) + ENTRY.fetchTag);
  const host = linear.toI32().add(code.load("i32", entry, tableFor(mode) + ENTRY.addend));
  return { host, missed: tag.notEqual(pageOf(linear)) };
}

/** Runs `found` if a block has this host address and mode. */
export function searchBucket(code: Code, host: Value, mode: Value, found: (block: Value) => void): void {
  const candidate = code.variable("i32", code.load("i32", bucketOffset(host), LAYOUT.blockIndex.start));
  code.block((absent) =>
    code.loop((again) => {
      const block = code.get(candidate);
      code.branchIf(block.isZero(), absent);
      code.set(candidate, code.load("i32", block, BLOCK.next));
      code.branchIf(code.load("i32", block, BLOCK.host).notEqual(host), again);
      code.branchIf(code.load("i32", block, BLOCK.mode).notEqual(mode), again);
      found(block);
    }),
  );
}

/** Gives the block at RIP, or 0 after a fault. */
export const findBlock = routine("findBlock", { parameters: [], result: "i32" }, (code) => {
  const mode = loadContext(code).and(MODE_MASK);
  const rip = code.load("i64", STATE.rip.address);
  const fetch = (address: Value): Value => {
    const linear = mode.and(MODE.LONG).select(address, address.toI32().toI64());
    const host = code.call(resolve, linear, i32(1), mode.and(ACCESS.USER).or(ACCESS.FETCH));
    code.if(host.equal(FAULTED), () => code.return(i32(0)));
    return host;
  };
  const linear = mode.and(MODE.LONG).select(rip, rip.add(code.load("i64", CODE_BASE)));
  const host = fetch(linear);
  code.block((absent) => {
    code.branchIf(host.equal(READ_BUFFER), absent);
    searchBucket(code, host, mode, (block) => {
      const secondPage = code.load("i32", block, BLOCK.secondPage);
      code.if(secondPage, () =>
        code.branchIf(fetch(pageOf(linear).add(PAGE_SIZE)).notEqual(secondPage), absent),
      );
      code.return(block);
    });
  });
  return code.call(hostDecode, host);
});
