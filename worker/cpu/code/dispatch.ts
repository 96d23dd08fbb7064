/**
 * How control passes between the main loop and regions: mostly by tail call. A guest's CALL is a
 * real call and its RET a real return, so that compiled code carries on after a call without a look-up, and
 * the host predicts the return. That pairing is only a guess: a caller checks where the guest really went.
 */

import { LAYOUT } from "../../bus/layout.ts";
import type { Code } from "../../wasm/code.ts";
import {
  type FunctionTable,
  hostRoutine,
  type Routine,
  routine,
  type Signature,
} from "../../wasm/routine.ts";
import { i32, type Value } from "../../wasm/value.ts";
import { count } from "../counters.ts";
import { HANDLERS, OUTCOME } from "../interpreter/record.ts";
import { MODE_BITS, MODE_MASK } from "../mode.ts";
import { SCRATCH } from "../scratch.ts";
import { STATE } from "../state.ts";
import { BLOCK, CACHE_ENTRY, cacheEntryOffset, HEADER_SIZE, REGIONS } from "./block-layout.ts";
import { resolveLink } from "./block-links.ts";
import { codeAddress, findBlock, loadContext, lookUpCode } from "./look-up.ts";
import { callHandler, isDisturbed, runBlock } from "./run-block.ts";

/** Deeper than this, the host's stack is emptied. The guest's returns then go through look-ups. */
export const DEEPEST_CALL = 200;

/** Compiled code's exits at one instruction are reported in batches of this many. */
export const EXITS_PER_REPORT = 256;

/** Why every frame is returning. */
export const UNWINDING = SCRATCH.unwinding;
export const REASON = { NONE: 0, TOO_DEEP: 1, STOPPED: 2 } as const;

/** Its one slot holds the main loop, which is rebuilt as the guest's usual instructions become known. */
export const MAIN_LOOP: FunctionTable = { name: "mainLoop", signature: { parameters: ["i32"] } };

/** Starts the next slice, and gives 0 if there is none. */
export const hostPoll = hostRoutine("poll", { parameters: [], result: "i32" });
export const hostDeliverFault = hostRoutine("deliverFault", { parameters: [] });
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

const TAKES_VALUE_AND_DEPTH: Signature = { parameters: ["i32", "i32"] };

/** Goes on from RIP, in whatever mode. */
export const resume: Routine = routine("resume", MAIN_LOOP.signature, (code, depth) =>
  code.tailCallSlot(MAIN_LOOP, i32(0), depth),
);

export function findBlockOrFault(code: Code, depth: Value): Value {
  const block = code.call(findBlock);
  code.if(block.isZero(), () => {
    // A fault counts as an instruction, so that an endless chain of them still ends its slice.
    code.increment(STATE.budget.address, -1);
    code.tailCall(follow, i32(OUTCOME.FAULT), depth);
  });
  return block;
}

/** Acts on what a handler or a block gives. */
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
    const exits = code.increment(block, 1, BLOCK.exits);
    code.if(exits.and(EXITS_PER_REPORT - 1).isZero(), () => code.run(hostFrequentExit, block, slot, origin));
    code.tailCall(follow, runBlock(code, block, loadContext(code), []), depth);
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

export const DISPATCH_ROUTINES = [run, step, resume, follow, runRecord, afterRegion, findBlock, resolveLink];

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
