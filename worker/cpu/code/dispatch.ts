/**
 * The loop that finds and runs code. Its routines hand over to each other by tail call. A guest's CALL is a
 * real call and its RET a real return, so that compiled code carries on after a call without a look-up, and
 * the host predicts the return. That pairing is only a guess: a caller checks where the guest really went.
 */

import { LAYOUT, PAGE_SIZE } from "../../bus/layout.ts";
import type { Code } from "../../wasm/code.ts";
import { hostRoutine, type Routine, routine, type Signature } from "../../wasm/routine.ts";
import { i32, type Value } from "../../wasm/value.ts";
import { count } from "../counters.ts";
import { HANDLERS, OUTCOME, RECORD, RECORD_SIZE } from "../interpreter/record.ts";
import { FAULTED, READ_BUFFER, resolve } from "../mmu/resolve.ts";
import { ACCESS, ENTRY, entryAddress, entryOffset, pageOf, tableFor } from "../mmu/tlb-layout.ts";
import { MODE, MODE_BITS, MODE_MASK, NEXT_EPOCH } from "../mode.ts";
import { isCut, loadBudget } from "../slice.ts";
import { ARRAYS, CS, reserveScratch, SEGMENT, SEGMENT_SIZE, STATE } from "../state.ts";
import { BLOCK, bucketOffset, CACHE_ENTRY, cacheEntryOffset, HEADER_SIZE, REGIONS } from "./block-layout.ts";

/** Deeper than this, the host's stack is emptied. The guest's returns then go through look-ups. */
export const DEEPEST_CALL = 200;

/** Compiled code's exits at one instruction are reported in batches of this many. */
export const EXITS_PER_REPORT = 256;

/** Why every frame is returning. */
const UNWINDING = reserveScratch(4);
const REASON = { NONE: 0, TOO_DEEP: 1, STOPPED: 2 } as const;

/** The block that has just jumped or called in the interpreter, or 0. */
export const PREVIOUS_BLOCK = reserveScratch(4);

const CODE_BASE = ARRAYS.segments + CS * SEGMENT_SIZE + SEGMENT.base.address;

/** Starts the next slice, and gives 0 if there is none. */
export const hostPoll = hostRoutine("poll", { parameters: [], result: "i32" });
export const hostDeliverFault = hostRoutine("deliverFault", { parameters: [] });
/** Takes the host address of RIP, and gives a block, or 0 after a fault. */
export const hostDecode = hostRoutine("decode", { parameters: ["i32"], result: "i32" });
/** Takes the block at RIP. */
export const hostHotBlock = hostRoutine("hotBlock", { parameters: ["i32"] });
/** Takes the block at RIP, and the slot and entry offset of the region that handed over. */
export const hostFrequentExit = hostRoutine("frequentExit", { parameters: ["i32", "i32", "i64"] });
/** Takes the slot and entry offset of the region in which a slice ran out. */
export const hostSample = hostRoutine("sample", { parameters: ["i32", "i64"] });

/**
 * Why a region ends: an `OUTCOME` or one of these two reasons, then the count of its inlined calls that have
 * not returned, then its slot.
 */
export const DEPARTURE = { HAND_OVER: 5, SPENT: 6, FRAMES_SHIFT: 3, SLOT_SHIFT: 6 } as const;

const TAKES_DEPTH: Signature = { parameters: ["i32"] };
const TAKES_VALUE_AND_DEPTH: Signature = { parameters: ["i32", "i32"] };

function increment(code: Code, address: Value | number, offset: number, amount: number): Value {
  const value = code.load("i32", address, offset).add(amount);
  code.store("i32", address, value, offset);
  return value;
}

function loadContext(code: Code): Value {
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

/** Gives the block at RIP, or 0 after a fault. */
const findBlock = routine("findBlock", { parameters: [], result: "i32" }, (code) => {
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
  const candidate = code.variable("i32", code.load("i32", bucketOffset(host), LAYOUT.blockIndex.start));
  code.block((absent) => {
    code.branchIf(host.equal(READ_BUFFER), absent);
    code.loop((again) => {
      const block = code.get(candidate);
      code.branchIf(block.isZero(), absent);
      code.set(candidate, code.load("i32", block, BLOCK.next));
      code.branchIf(code.load("i32", block, BLOCK.host).notEqual(host), again);
      code.branchIf(code.load("i32", block, BLOCK.mode).notEqual(mode), again);
      const secondPage = code.load("i32", block, BLOCK.secondPage);
      code.if(secondPage, () =>
        code.branchIf(fetch(pageOf(linear).add(PAGE_SIZE)).notEqual(secondPage), absent),
      );
      code.return(block);
    });
  });
  return code.call(hostDecode, host);
});

function findBlockOrFault(code: Code, depth: Value): Value {
  const block = code.call(findBlock);
  code.if(block.isZero(), () => {
    // A fault counts as an instruction, so that an endless chain of them still ends its slice.
    increment(code, STATE.budget.address, 0, -1);
    code.tailCall(follow, i32(OUTCOME.FAULT), depth);
  });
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

/** `findBlockOrFault`, with no call in the usual case: 64-bit code that is first in its bucket. */
function findBlockQuickly(code: Code, depth: Value): Value {
  const mode = loadContext(code).and(MODE_MASK);
  const rip = code.load("i64", STATE.rip.address);
  const entry = entryAddress(rip, mode);
  const host = rip.toI32().add(code.load("i32", entry, ENTRY.addend));
  const first = code.load("i32", bucketOffset(host), LAYOUT.blockIndex.start);
  // An empty bucket gives address 0, where nothing is ever written, and so a mode that is not 64-bit.
  const differences = code
    .load("i32", first, BLOCK.host)
    .xor(host)
    .or(code.load("i32", first, BLOCK.mode).xor(mode))
    .or(code.load("i32", first, BLOCK.secondPage))
    .or(code.load("i64", entry, ENTRY.fetchTag).notEqual(pageOf(rip)))
    .or(mode.not().and(MODE.LONG));
  return code.choose(
    "i32",
    differences,
    () => findBlockOrFault(code, depth),
    () => first,
  );
}

function enterRegion(code: Code, block: Value, slot: Value, depth: Value): void {
  const host = code.load("i32", block, BLOCK.host);
  const slotAndMode = slot.shiftLeft(MODE_BITS).or(code.load("i32", block, BLOCK.mode));
  const entry = cacheEntryOffset(host);
  code.store("i32", entry, host, LAYOUT.entryCache.start + CACHE_ENTRY.host);
  code.store("i32", entry, slotAndMode, LAYOUT.entryCache.start + CACHE_ENTRY.slotAndMode);
  code.tailCallSlot(REGIONS, slot, code.load("i64", STATE.rip.address), depth);
}

/** Goes on from RIP, in whatever mode. */
const resume: Routine = routine("resume", TAKES_DEPTH, (code, depth) => {
  const unwind = (reason: number): void => {
    code.store("i32", UNWINDING, reason);
    increment(code, STATE.context.address, 0, NEXT_EPOCH);
    code.return();
  };
  code.ifUnlikely(code.load("i32", UNWINDING), () => code.return());
  code.ifUnlikely(depth.above(DEEPEST_CALL), () => unwind(REASON.TOO_DEEP));
  code.loop((again) => {
    code.ifUnlikely(loadBudget(code).lessOrEqual(0), () =>
      code.if(code.call(hostPoll).isZero(), () => unwind(REASON.STOPPED)),
    );
    const block = findBlockQuickly(code, depth);
    voteForSuccessor(code, block);
    const slot = code.load("i32", block, BLOCK.slot);
    code.if(slot, () => enterRegion(code, block, slot, depth));
    code.ifUnlikely(increment(code, block, BLOCK.coolness, -1).less(0), () => {
      code.run(hostHotBlock, block);
      code.tailCall(resume, depth);
    });
    increment(code, block, BLOCK.entries, 1);
    const outcome = interpret(code, block);
    code.branchIf(outcome.belowOrEqual(OUTCOME.JUMP), again);
    code.tailCall(follow, outcome, depth);
  });
});

function callHandler(code: Code, record: Value): Value {
  return code.callSlot(HANDLERS, code.load("i32", record, RECORD.handler.address), record);
}

/** Whether the last instruction changed code, mappings or the mode, or cut the slice. */
function isDisturbed(code: Code, earlierContext: Value): Value {
  return loadContext(code)
    .notEqual(earlierContext)
    .or(isCut(loadBudget(code)));
}

/** Runs a block's records, and gives the last one's `OUTCOME`. */
function interpret(code: Code, block: Value): Value {
  const context = loadContext(code);
  const first = block.add(HEADER_SIZE);
  const record = code.variable("i32", first);
  const outcome = code.variable("i32");
  code.block((done) =>
    code.loop((again) => {
      code.set(outcome, callHandler(code, record.live));
      code.set(record, record.live.add(RECORD_SIZE));
      code.branchIf(outcome.live, done);
      code.branchIfUnlikely(loadContext(code).notEqual(context), done);
      code.branchIfUnlikely(isCut(loadBudget(code)), done);
      code.branchIf(record.live.notEqual(code.load("i32", block, BLOCK.end)), again);
    }),
  );
  const executed = code.get(record).subtract(first).divideUnsigned(RECORD_SIZE);
  code.store("i32", STATE.budget.address, loadBudget(code).subtract(executed));
  count(code, "interpreted", executed);
  const result = code.get(outcome);
  code.store("i32", PREVIOUS_BLOCK, result.below(OUTCOME.RETURN).select(block, 0));
  return result;
}

/** Acts on a handler's `OUTCOME`. */
const follow: Routine = routine("follow", TAKES_VALUE_AND_DEPTH, (code, outcome, depth) => {
  code.if(outcome.equal(OUTCOME.RETURN), () => code.return());
  code.if(outcome.equal(OUTCOME.CALL), () => code.run(resume, depth.add(1)));
  code.if(outcome.equal(OUTCOME.FAULT), () => code.run(hostDeliverFault));
  code.tailCall(resume, depth);
});

/** Runs one record for compiled code. Any `OUTCOME` but `NEXT` means that it must not go on. */
export const runRecord = routine("runRecord", HANDLERS.signature, (code, record) => {
  const context = loadContext(code);
  const outcome = callHandler(code, record);
  return outcome.select(outcome, isDisturbed(code, context).select(i32(OUTCOME.JUMP), OUTCOME.NEXT));
});

/** Takes a region's entry offset, a `DEPARTURE` and the depth, when the region cannot go on. */
export const afterRegion: Routine = routine(
  "afterRegion",
  { parameters: ["i64", "i32", "i32"] },
  (code, origin, departure, depth) => {
    const frame = 1 << DEPARTURE.FRAMES_SHIFT;
    // Each inlined call that is still open gets the frame that its return will expect.
    code.if(departure.and((1 << DEPARTURE.SLOT_SHIFT) - frame), () => {
      code.run(afterRegion, origin, departure.subtract(frame), depth.add(1));
      code.tailCall(resume, depth);
    });
    const reason = departure.and(frame - 1);
    const slot = departure.shiftRight(DEPARTURE.SLOT_SHIFT);
    count(code, "exitsToInterpreter", reason.equal(DEPARTURE.HAND_OVER));
    count(code, "exitsAtSliceEnd", reason.equal(DEPARTURE.SPENT));
    count(code, "exitsToLookUp", reason.below(DEPARTURE.HAND_OVER));
    code.if(reason.equal(DEPARTURE.SPENT), () => code.run(hostSample, slot, origin));
    code.if(reason.notEqual(DEPARTURE.HAND_OVER), () => code.tailCall(follow, reason, depth));
    const block = findBlockOrFault(code, depth);
    const exits = increment(code, block, BLOCK.exits, 1);
    code.if(exits.and(EXITS_PER_REPORT - 1).isZero(), () => code.run(hostFrequentExit, block, slot, origin));
    code.tailCall(follow, interpret(code, block), depth);
  },
);

/** Runs until `hostPoll` has no more slices. */
export const run = routine("run", { parameters: [] }, (code) =>
  code.loop((again) => {
    code.store("i32", UNWINDING, REASON.NONE);
    code.run(resume, i32(0));
    code.branchIf(code.load("i32", UNWINDING).notEqual(REASON.STOPPED), again);
  }),
);

/** Runs one instruction, and gives its `OUTCOME`. */
export const step = routine("step", { parameters: [], result: "i32" }, (code) => {
  const block = code.call(findBlock);
  code.if(block.isZero(), () => code.return(i32(OUTCOME.FAULT)));
  return callHandler(code, block.add(HEADER_SIZE));
});

export const DISPATCH_ROUTINES = [run, step, resume, follow, runRecord, afterRegion, findBlock];

const dispatchers = new Map<number, Routine>();

/**
 * The quick way from one region to the next. It has a region's signature. Regions go through it and never
 * import the table themselves: Node 20 copies an imported table into every instance.
 */
export function dispatcherFor(mode: number): Routine {
  let dispatcher = dispatchers.get(mode);
  if (!dispatcher) {
    dispatcher = routine("dispatch", REGIONS.signature, (code, rip, depth) =>
      dispatch(code, mode, rip, depth),
    );
    dispatchers.set(mode, dispatcher);
  }
  return dispatcher;
}

function dispatch(code: Code, mode: number, rip: Value, depth: Value): void {
  code.block((slow) => {
    const { host, missed } = lookUpCode(code, codeAddress(code, rip, mode), mode);
    code.branchIfUnlikely(missed, slow);
    const entry = cacheEntryOffset(host);
    code.branchIfUnlikely(
      code.load("i32", entry, LAYOUT.entryCache.start + CACHE_ENTRY.host).notEqual(host),
      slow,
    );
    const slotAndMode = code.load("i32", entry, LAYOUT.entryCache.start + CACHE_ENTRY.slotAndMode);
    code.branchIfUnlikely(slotAndMode.and(MODE_MASK).notEqual(mode), slow);
    code.tailCallSlot(REGIONS, slotAndMode.shiftRight(MODE_BITS), rip, depth);
  });
  code.store("i64", STATE.rip.address, rip);
  code.tailCall(resume, depth);
}
