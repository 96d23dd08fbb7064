/** Whether a CPU, running or not, has anything to do. */

import { FLAG } from "../architecture.ts";
import type { FieldView, STATE } from "../state.ts";
import type { InternalState } from "./internal-state.ts";

type Registers = FieldView<typeof STATE>;

export function isNmiReady(state: Registers, internal: InternalState): boolean {
  return internal.nmiPending && !state.nmiBlocked;
}

/** One SMI is remembered while the CPU is in SMM, or waits to be started. */
export function isSmiReady({ smiPending, inSmm, activity }: InternalState): boolean {
  return smiPending && !inSmm && activity !== "awaiting-startup";
}

export function isInitReady(internal: InternalState): boolean {
  return internal.initPending && !internal.inSmm && !isSmiReady(internal);
}

export function isInterruptReady(state: Registers): boolean {
  return state.interruptRequest !== 0 && (state.systemFlags & FLAG.IF) !== 0;
}

export function isIdle(state: Registers, internal: InternalState): boolean {
  const { activity, startupVector, debugTraps } = internal;
  if (isInitReady(internal) || isSmiReady(internal)) {
    return false;
  }
  if (activity === "awaiting-startup") {
    return startupVector === undefined;
  }
  return (
    activity === "halted" && debugTraps === 0 && !isNmiReady(state, internal) && !isInterruptReady(state)
  );
}
