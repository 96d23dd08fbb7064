/** Interprets one decoded block. */

import type { Code, Label, Variable } from "../../wasm/code.ts";
import { i32, type Value } from "../../wasm/value.ts";
import { count } from "../counters.ts";
import type { Handler } from "../interpreter/handlers.ts";
import { type Cursor, InlineEmitter } from "../interpreter/inline-emitter.ts";
import { END_OF_BLOCK, HANDLERS, OUTCOME, RECORD, RECORD_SIZE } from "../interpreter/record.ts";
import { isCut, loadBudget } from "../slice.ts";
import { reserveScratch, STATE } from "../state.ts";
import { BLOCK, HEADER_SIZE } from "./block-layout.ts";
import { loadContext } from "./look-up.ts";

/** The block that has just jumped or called in the interpreter, or 0. */
export const PREVIOUS_BLOCK = reserveScratch(4);
/** The link in the last block's header that guesses at the next, or 0. */
export const PREVIOUS_LINK = reserveScratch(4);

function loadSlot(code: Code, record: Value): Value {
  return code.load("i32", record, RECORD.handler.address);
}

export function callHandler(code: Code, record: Value): Value {
  return code.callSlot(HANDLERS, loadSlot(code, record), record);
}

/** Whether the last instruction changed code, mappings or the mode, or cut the slice. */
export function isDisturbed(code: Code, earlierContext: Value): Value {
  return loadContext(code)
    .notEqual(earlierContext)
    .or(isCut(loadBudget(code)));
}

/** Runs a block's records, and gives the last one's `OUTCOME`. The usual case of `inlined` makes no call. */
export function runBlock(code: Code, block: Value, inlined: readonly Handler[]): Value {
  const context = loadContext(code);
  const record = code.variable("i32", block.add(HEADER_SIZE));
  const uncounted = code.variable("i32", record.live);
  const rip = code.variable("i64", code.load("i64", STATE.rip.address));
  const outcome = code.variable("i32", OUTCOME.NEXT);
  code.block((done) =>
    code.loop((next) => {
      const cursor = { record, rip, outcome, context, next, done };
      code.block((viaHandler) => runInline(code, cursor, viaHandler, inlined));
      runHandler(code, cursor, uncounted);
    }),
  );
  code.store("i64", STATE.rip.address, rip.live);
  countUpTo(code, code.get(record), uncounted);
  const result = code.get(outcome);
  // A block that was discarded as it ran has changed the context.
  const isIntact = loadContext(code).equal(context).and(result.below(OUTCOME.RETURN));
  const link = result.select(i32(BLOCK.jumpLink), BLOCK.nextLink);
  code.store("i32", PREVIOUS_BLOCK, isIntact.select(block, 0));
  code.store("i32", PREVIOUS_LINK, isIntact.select(block.add(link), 0));
  return result;
}

function runInline(code: Code, cursor: Cursor, viaHandler: Label, inlined: readonly Handler[]): void {
  const cases = new Map([[END_OF_BLOCK, (): void => code.branch(cursor.done)]]);
  for (const { slot, shape } of inlined) {
    cases.set(slot, () => new InlineEmitter(code, shape, cursor, viaHandler).write());
  }
  code.switch(loadSlot(code, cursor.record.live), cases);
}

/** `uncounted` is the first record that has not been taken from the budget. */
function countUpTo(code: Code, end: Value, uncounted: Variable): void {
  const executed = end.subtract(code.get(uncounted)).divideUnsigned(RECORD_SIZE);
  code.store("i32", STATE.budget.address, loadBudget(code).subtract(executed));
  count(code, "interpreted", executed);
}

/** A handler may read a clock that counts instructions, so the count includes its own, as in every tier. */
function runHandler(
  code: Code,
  { record, rip, outcome, context, next, done }: Cursor,
  uncounted: Variable,
): void {
  const current = code.get(record);
  code.set(record, current.add(RECORD_SIZE));
  countUpTo(code, code.get(record), uncounted);
  code.set(uncounted, record.live);
  code.store("i64", STATE.rip.address, rip.live);
  code.set(outcome, callHandler(code, current));
  code.set(rip, code.load("i64", STATE.rip.address));
  code.branchIf(outcome.live.or(isDisturbed(code, context)), done);
  code.branch(next);
}
