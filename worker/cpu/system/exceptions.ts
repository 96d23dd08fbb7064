/** What happens when the delivery of an event faults in its turn (SDM, volume 3, tables 6-4 and 6-5). */

import { VECTOR } from "../architecture.ts";
import type { Core } from "../core.ts";
import { Fault } from "../fault.ts";
import { enterHandler, type Event } from "./interrupts.ts";

const NAMING_SELECTORS: ReadonlySet<number> = new Set([VECTOR.TS, VECTOR.NP, VECTOR.SS, VECTOR.GP]);
const CONTRIBUTORY: ReadonlySet<number> = new Set([VECTOR.DE, ...NAMING_SELECTORS]);
const WITH_ERROR_CODE: ReadonlySet<number> = new Set([VECTOR.DF, VECTOR.PF, VECTOR.AC, ...NAMING_SELECTORS]);

/** In an error code: the fault arose while the CPU delivered something other than a software interrupt. */
const EXTERNAL = 1;

export function faultEvent(core: Core, { vector, errorCode }: Fault): Event {
  const pushed = WITH_ERROR_CODE.has(vector) ? errorCode : undefined;
  return { kind: "fault", vector, errorCode: pushed, rip: core.state.rip };
}

/** Ends in some handler, or with the CPU shut down. */
export function deliverEvent(core: Core, event: Event): void {
  try {
    enterHandler(core, event);
  } catch (thrown) {
    if (!(thrown instanceof Fault)) {
      throw thrown;
    }
    if (event.kind === "fault" && event.vector === VECTOR.DF) {
      core.system.internal.activity = "shutdown";
      core.endSlice();
    } else {
      deliverEvent(core, faultEvent(core, escalate(event, thrown)));
    }
  }
}

function escalate(first: Event, second: Fault): Fault {
  const afterPageFault = first.vector === VECTOR.PF;
  const doubles =
    second.vector === VECTOR.PF ? afterPageFault : afterPageFault || CONTRIBUTORY.has(first.vector);
  if (first.kind === "fault" && doubles) {
    return new Fault(VECTOR.DF);
  }
  return NAMING_SELECTORS.has(second.vector) ? new Fault(second.vector, second.errorCode | EXTERNAL) : second;
}
