/** The state after power-on and after INIT (SDM, volume 3, table 10-1). */

import { CR0, FLAG } from "../architecture.ts";
import type { Core } from "../core.ts";
import { INITIAL_CONTROL, STACK_DEPTH } from "../semantics/x87/words.ts";
import { ARRAYS, CS, LDTR, RDX, REGISTER_COUNT, TR, VECTOR_SIZE } from "../state.ts";
import { DR6, DR7 } from "./debug.ts";
import { ATTRIBUTE, PLAIN_CODE, PLAIN_DATA, type Segment, TYPE, TYPE_SHIFT } from "./descriptors.ts";
import { createEventState, createInternalState, NO_SHADOW } from "./internal-state.ts";
import { setTimeStamp } from "./msrs.ts";
import { ALL_SEGMENTS, REAL_LIMIT, setSegment, updateMode } from "./segments.ts";

const BOOT_PROCESSOR_ID = 0;
const DEFAULT_MXCSR = 0x1f80;

export function powerOn(core: Core): void {
  const { state } = core;
  const { buffer } = core.memory.wasm;
  Object.assign(core.system.internal, createInternalState());
  core.wiring.showSmram?.(false);
  setTimeStamp(core, 0n);
  new Uint8Array(buffer, ARRAYS.xmm, REGISTER_COUNT * VECTOR_SIZE).fill(0);
  new Uint8Array(buffer, ARRAYS.x87, STACK_DEPTH * VECTOR_SIZE).fill(0);
  state.mxcsr = DEFAULT_MXCSR;
  // The x87 is as after FNINIT, which is how QEMU starts.
  state.x87Control = INITIAL_CONTROL;
  state.x87Status = 0;
  state.x87Top = 0;
  state.x87Tags = 0;
  state.x87ErrorSignaled = 0;
  state.x87Opcode = 0;
  state.x87CodeSelector = 0;
  state.x87DataSelector = 0;
  state.x87CodeOffset = 0n;
  state.x87DataOffset = 0n;
  state.star = 0n;
  state.lstar = 0n;
  state.cstar = 0n;
  state.syscallMask = 0;
  state.kernelGsBase = 0n;
  state.cr0 = CR0.CD | CR0.NW;
  initialize(core);
}

/** INIT keeps the floating-point units, most MSRs, the cache mode, and a start-up IPI that followed it. */
export function initialize(core: Core): void {
  const { state } = core;
  const { internal, model } = core.system;
  Object.assign(internal, createEventState(), { startupVector: internal.startupVector });
  internal.activity = core.wiring.apic.id === BOOT_PROCESSOR_ID ? "running" : "awaiting-startup";
  state.registers.fill(0n);
  state.registers[RDX] = BigInt(model.signature);
  state.rip = 0xfff0n;
  state.shadowRip = NO_SHADOW;
  core.flags = FLAG.ALWAYS_SET;
  state.cpl = 0;
  state.nmiBlocked = 0;
  state.cr0 = (state.cr0 & (CR0.CD | CR0.NW)) | CR0.ET;
  state.cr2 = 0n;
  state.cr3 = 0n;
  state.cr4 = 0;
  state.efer = 0;
  state.directoryPointers.fill(0n);
  state.breakpoints.fill(0n);
  state.dr6 = DR6.ALWAYS_SET;
  state.dr7 = DR7.ALWAYS_SET;
  state.watching = 0;
  resetSegments(core);
  core.flushTlb("all");
}

function resetSegments(core: Core): void {
  const { state } = core;
  const initial = (attributes: number): Segment => ({ selector: 0, base: 0n, limit: REAL_LIMIT, attributes });
  for (const index of ALL_SEGMENTS) {
    setSegment(core, index, initial(PLAIN_DATA));
  }
  setSegment(core, CS, { ...initial(PLAIN_CODE), selector: 0xf000, base: 0xffff_0000n });
  setSegment(core, LDTR, initial(ATTRIBUTE.PRESENT | (TYPE.LDT << TYPE_SHIFT)));
  setSegment(core, TR, initial(ATTRIBUTE.PRESENT | (TYPE.BUSY_TSS << TYPE_SHIFT)));
  state.gdtBase = 0n;
  state.gdtLimit = REAL_LIMIT;
  state.idtBase = 0n;
  state.idtLimit = REAL_LIMIT;
  updateMode(core);
}
