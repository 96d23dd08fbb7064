import type { Routine } from "../../wasm/routine.ts";
import { callHelper } from "../interpreter/helper-calls.ts";
import { MMU_ROUTINES } from "../mmu/resolve.ts";
import { refillTlb } from "../mmu/working-sets.ts";
import { DISPATCH_ROUTINES } from "./dispatch.ts";
import { mainLoopWith } from "./main-loop.ts";

/** The loop that a CPU starts with. */
export const PLAIN_LOOP = mainLoopWith([]);

/** What every engine needs before its first instruction. They call each other, so they share a module. */
export const CORE_ROUTINES: readonly Routine[] = [
  ...MMU_ROUTINES,
  ...DISPATCH_ROUTINES,
  refillTlb,
  callHelper,
  PLAIN_LOOP,
];
