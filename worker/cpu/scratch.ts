/**
 * Room for passing things between Wasm and TypeScript. It belongs to no CPU, and no snapshot holds it. It is laid
 * out in one place because prebuilt handlers hold these addresses, so they must not depend on the order of imports.
 */

import { MAXIMUM_HELPER_PARAMETERS } from "./emit/helper.ts";
import { REGISTER_SIZE, reserve, VECTOR_SIZE } from "./state.ts";

/** That of FXSAVE. */
const LONGEST_ACCESS = 512;

export const SCRATCH = {
  pendingFault: reserve(8),
  helperArguments: reserve(MAXIMUM_HELPER_PARAMETERS * REGISTER_SIZE),
  unwinding: reserve(4),
  previousBlock: reserve(4),
  guessAge: reserve(4),
  contended: reserve(1),
  paused: reserve(1),
  armed: reserve(1),
  sseOperands: { left: reserve(VECTOR_SIZE), right: reserve(VECTOR_SIZE) },
  x87Outcome: reserve(8),
  bounced: { linear: reserve(8), first: reserve(8), second: reserve(8) },
  counters: {
    /** Instructions that the interpreter ran, apart from those that compiled code called it for. */
    interpreted: reserve(8),
    /** Page walks, for TLB misses and refills. */
    pageWalks: reserve(8),
    /** Regions left for the interpreter: a TLB miss, a fault, a device or a rare case of an instruction. */
    exitsToInterpreter: reserve(8),
    /** Regions left because the slice was over. */
    exitsAtSliceEnd: reserve(8),
    /** Regions left for a look-up: a system instruction, a return to another place, or a new epoch. */
    exitsToLookUp: reserve(8),
  },
  readBuffer: reserve(LONGEST_ACCESS),
  writeBuffer: reserve(LONGEST_ACCESS),
} as const;
