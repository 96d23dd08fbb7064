/** How MMX shares the x87's registers (SDM volume 3, section 13.2). */

import type { Emitter, Semantics } from "../../emit/emitter.ts";
import { STATE } from "../../state.ts";
import { checkPendingException } from "../x87/pending.ts";

const ALL_VALID = 0xff;
const ALL_EMPTY = 0;

function takeOverStack(cpu: Emitter, tags: number): void {
  checkPendingException(cpu);
  cpu.set(STATE.x87Top, 0);
  cpu.set(STATE.x87Tags, tags);
}

/** Adds what naming an MMX register does to the x87. */
export function enteringMmx(semantics: Semantics): Semantics {
  return (cpu, ...operands) => {
    if (operands.some((operand) => operand.kind === "mmx")) {
      takeOverStack(cpu, ALL_VALID);
    }
    semantics(cpu, ...operands);
  };
}

/** For a slow path. An unmasked floating-point exception does not undo the change to the x87. */
export function enterMmxAtOnce({ code }: Emitter): void {
  code.store(STATE.x87Top.kind, STATE.x87Top.address, 0);
  code.store(STATE.x87Tags.kind, STATE.x87Tags.address, ALL_VALID);
}

export function emptyMmxState(cpu: Emitter): void {
  takeOverStack(cpu, ALL_EMPTY);
}
