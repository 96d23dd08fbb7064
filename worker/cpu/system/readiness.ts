/** Whether a CPU, running or not, has anything to do. */

import { FLAG } from "../architecture.ts";
import type { FieldView, STATE } from "../state.ts";
import type { InternalState } from "./internal-state.ts";

type Registers = FieldView<typeof STATE>;

export function isNmiReady(state: Registers, internal: InternalState): boolean {
  return internal.nmiPending && !state.nmiBlocked;
}

export function isInterruptReady(state: Registers): boolean {
  return state.interruptRequest !== 0 && (state.systemFlags & FLAG.IF) !== 0;
}

export function isIdle(state: Registers, internal: InternalState): boolean {
  const { activity, initPending, startupVector, debugTraps } = internal;
  if (initPending) {
    return false;
  }
  if (activity === "awaiting-startup") {
    return startupVector === undefined;
  }
  return (
    activity === "halted" && debugTraps === 0 && !isNmiReady(state, internal) && !isInterruptReady(state)
  );
}
