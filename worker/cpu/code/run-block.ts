/** Interprets one decoded block. */

import type { Code, Label, Variable } from "../../wasm/code.ts";
import { i32, type Value } from "../../wasm/value.ts";
import { count } from "../counters.ts";
import { type Cursor, writeInline } from "../interpreter/inline-emitter.ts";
import { END_OF_BLOCK, HANDLERS, OUTCOME, RECORD_SIZE, readSlot } from "../interpreter/record.ts";
import type { Variant } from "../interpreter/variant.ts";
import { isCut, loadBudget } from "../slice.ts";
import { STATE } from "../state.ts";
import { HEADER_SIZE } from "./block-layout.ts";
import { loadContext } from "./look-up.ts";

/** In place of `NEXT` or `JUMP`: the block did not run to its end undisturbed, so its links do not apply. */
export const BROKEN_OFF = OUTCOME.FAULT + 1;

export function callHandler(code: Code, record: Value): Value {
  return code.callSlot(HANDLERS, readSlot(record), record);
}

/** Whether the last instruction changed code, mappings or the mode, or cut the slice. */
export function isDisturbed(code: Code, earlierContext: Value): Value {
  return loadContext(code)
    .notEqual(earlierContext)
    .or(isCut(loadBudget(code)));
}

/**
 * Runs a block's records, and gives the last one's `OUTCOME` or `BROKEN_OFF`. The usual case of `inlined`
 * makes no call.
 */
export function runBlock(code: Code, block: Value, context: Value, inlined: readonly Variant[]): Value {
  const record = code.variable("i32", block.add(HEADER_SIZE));
  const uncounted = code.variable("i32", record.live);
  const rip = code.variable("i64", code.load("i64", STATE.rip.address));
  const outcome = code.variable("i32");
  code.block((done) =>
    code.loop((next) => {
      const cursor = { record, rip, outcome, context, next, done };
      code.block((viaHandler) => runInline(code, cursor, viaHandler, inlined));
      runHandler(code, cursor, uncounted);
    }),
  );
  code.store("i64", STATE.rip.address, rip.live);
  countUpTo(code, code.get(record), uncounted);
  return code.get(outcome);
}

function runInline(code: Code, cursor: Cursor, viaHandler: Label, inlined: readonly Variant[]): void {
  const fallThrough = (): void => {
    code.set(cursor.outcome, OUTCOME.NEXT);
    code.branch(cursor.done);
  };
  const cases = new Map([[END_OF_BLOCK, fallThrough]]);
  for (const variant of inlined) {
    cases.set(variant.slot, () => writeInline(code, variant, cursor, viaHandler));
  }
  code.switch(readSlot(cursor.record.live), cases);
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
  const result = callHandler(code, current);
  code.set(rip, code.load("i64", STATE.rip.address));
  const disturbed = isDisturbed(code, context);
  code.branchIf(result.or(disturbed).isZero(), next);
  const isBrokenOff = disturbed.or(readSlot(record.live).notEqual(END_OF_BLOCK));
  code.set(outcome, isBrokenOff.and(result.belowOrEqual(OUTCOME.JUMP)).select(i32(BROKEN_OFF), result));
  code.branch(done);
}
