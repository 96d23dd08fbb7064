/** Where the MMU's slow paths consult the debugger. Its fast paths never do. */

import type { Code } from "../../wasm/code.ts";
import { hostRoutine, type Routine } from "../../wasm/routine.ts";
import type { Value } from "../../wasm/value.ts";
import { SCRATCH } from "../scratch.ts";

/** A byte that is set while there is any breakpoint or watchpoint. */
export const ARMED = SCRATCH.armed;

/** Takes a page's linear and host addresses as it enters the TLB, and gives whether it is watched. */
export const hostNotePage = hostRoutine("notePage", { parameters: ["i64", "i32"], result: "i32" });
/** Takes a linear address, a size and `ACCESS` bits, and gives whether to refuse a `PLAIN` access. */
export const hostNoteAccess = hostRoutine("noteAccess", { parameters: ["i64", "i32", "i32"], result: "i32" });

/** What `hook` gives, or 0 while nothing is armed. */
export function askDebugger(code: Code, hook: Routine, ...values: Value[]): Value {
  const answer = code.variable("i32", 0);
  code.ifUnlikely(code.load("u8", ARMED), () => code.set(answer, code.call(hook, ...values)));
  return code.get(answer);
}
