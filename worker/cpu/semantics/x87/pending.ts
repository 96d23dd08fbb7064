import { CR0, VECTOR } from "../../architecture.ts";
import type { Emitter } from "../../emit/emitter.ts";
import { helper } from "../../emit/helper.ts";
import { Fault } from "../../fault.ts";
import { STATE } from "../../state.ts";
import { STATUS } from "./words.ts";

/** Leaves RIP at the waiting instruction, so that the board's interrupt comes before it. */
export const reportException = helper([], "void", (core) => {
  if (core.state.cr0 & CR0.NE) {
    throw new Fault(VECTOR.MF);
  }
  core.state.x87ErrorSignaled = 1;
  core.wiring.floatingPointError();
  core.endSlice();
});

/** Begins every MMX instruction and every waiting x87 instruction (SDM volume 1, 8.7). */
export function checkPendingException(cpu: Emitter): void {
  const summary = cpu.get(STATE.x87Status).hasAny(STATUS.ERROR_SUMMARY);
  cpu.divertIf(summary.above(cpu.get(STATE.x87ErrorSignaled)), () => cpu.transfer(reportException));
}
