/** The CPU as a snapshot holds it: architectural registers by name, whatever their layout in memory. */

import * as z from "zod";
import {
  bytes,
  declareState,
  flag,
  group,
  list,
  oneOf,
  type StateOf,
  u8,
  u16,
  u32,
  u64,
  unsigned,
} from "../bus/device.ts";
import type { Core } from "./core.ts";
import { EXTENDED_SIZE, STACK_DEPTH } from "./semantics/x87/words.ts";
import { ARRAYS, REGISTER_COUNT, SEGMENT_COUNT, VECTOR_SIZE } from "./state.ts";
import { setDebugControl } from "./system/debug.ts";
import { ALL_FLAGS } from "./system/flags.ts";
import {
  DEFAULT_SMBASE,
  FIXED_MTRR_COUNT,
  MACHINE_CHECK_BANKS,
  NO_SHADOW,
  REGISTERS_PER_BANK,
  VARIABLE_MTRR_COUNT,
} from "./system/internal-state.ts";
import { setSegment } from "./system/segments.ts";

/** These have the same names in `CpuState`. */
const REGISTERS = {
  rip: u64(),
  cpl: unsigned(2),
  shadowRip: u64(NO_SHADOW),
  cr0: u32(),
  cr2: u64(),
  cr3: u64(),
  cr4: u32(),
  efer: u32(),
  dr6: u32(),
  dr7: u32(),
  gdtBase: u64(),
  gdtLimit: u16(),
  idtBase: u64(),
  idtLimit: u16(),
  star: u64(),
  lstar: u64(),
  cstar: u64(),
  syscallMask: u32(),
  kernelGsBase: u64(),
  mxcsr: u32(),
  x87Control: u16(),
  x87Status: u16(),
  x87Top: unsigned(3),
  x87Tags: u8(),
  x87ErrorSignaled: unsigned(1),
  x87Opcode: u16(),
  x87CodeSelector: u16(),
  x87DataSelector: u16(),
  x87CodeOffset: u64(),
  x87DataOffset: u64(),
};

/** These have the same names in `InternalState`, but for `nmiBlocked` and `stackJustLoaded`. */
const INTERNAL = {
  activity: oneOf("running", "halted", "awaiting-startup", "shutdown"),
  initPending: flag(),
  startupVector: z.int().min(0).max(0xff).optional(),
  nmiPending: flag(),
  nmiBlocked: flag(),
  smiPending: flag(),
  inSmm: flag(),
  smbase: u32(DEFAULT_SMBASE),
  nmiBlockedOutsideSmm: flag(),
  debugTraps: u32(),
  /** Whether `shadowRip` comes from a load of SS, and not from STI. */
  stackJustLoaded: flag(),
  tscOffset: z.bigint().default(0n),
  tscAux: u64(),
  sysenterCs: u64(),
  sysenterEsp: u64(),
  sysenterEip: u64(),
  miscEnable: u64(),
  pat: u64(),
  mtrrDefaultType: u64(),
  variableMtrrs: list(2 * VARIABLE_MTRR_COUNT, u64()),
  fixedMtrrs: list(FIXED_MTRR_COUNT, u64()),
  machineCheckStatus: u64(),
  machineCheckControl: u64(),
  machineCheckBanks: list(MACHINE_CHECK_BANKS * REGISTERS_PER_BANK, u64()),
};

export const SAVED_CPU = declareState("x86-64", 1, {
  registers: group(REGISTERS),
  internal: group(INTERNAL),
  eflags: u32(),
  /** RAX to R15, in the order of their encodings. */
  general: list(REGISTER_COUNT, u64()),
  /** ES, CS, SS, DS, FS, GS, LDTR and TR. */
  segments: list(SEGMENT_COUNT, group({ selector: u16(), base: u64(), limit: u32(), attributes: u32() })),
  xmm: list(REGISTER_COUNT, bytes(VECTOR_SIZE)),
  /** R0 to R7. */
  x87: list(STACK_DEPTH, bytes(EXTENDED_SIZE)),
  breakpoints: list(4, u64()),
  directoryPointers: list(4, u64()),
});

export type SavedCpu = StateOf<typeof SAVED_CPU>;

function readVectors({ memory }: Core, start: number, count: number, size: number): Uint8Array[] {
  return Array.from({ length: count }, (_, index) =>
    memory.slice({ start: start + index * VECTOR_SIZE, size }).slice(),
  );
}

function writeVectors({ memory }: Core, start: number, values: readonly Uint8Array[]): void {
  values.forEach((value, index) => memory.bytes.set(value, start + index * VECTOR_SIZE));
}

export function saveCpu(core: Core): SavedCpu {
  const { state } = core;
  const { internal } = core.system;
  const stackJustLoaded = state.shadowRip !== NO_SHADOW && state.shadowRip === internal.stackShadowRip;
  // Parsing copies the declared fields and no others.
  return SAVED_CPU.schema.parse({
    registers: state,
    internal: { ...internal, nmiBlocked: state.nmiBlocked !== 0, stackJustLoaded },
    eflags: core.flags >>> 0,
    general: [...state.registers],
    segments: state.segments,
    xmm: readVectors(core, ARRAYS.xmm, REGISTER_COUNT, VECTOR_SIZE),
    x87: readVectors(core, ARRAYS.x87, STACK_DEPTH, EXTENDED_SIZE),
    breakpoints: [...state.breakpoints],
    directoryPointers: [...state.directoryPointers],
  });
}

export function restoreCpu(core: Core, saved: SavedCpu): void {
  const { state, system } = core;
  Object.assign(state, saved.registers);
  const { nmiBlocked, stackJustLoaded, ...internal } = saved.internal;
  Object.assign(system.internal, { startupVector: undefined }, internal);
  state.nmiBlocked = Number(nmiBlocked);
  system.internal.stackShadowRip = stackJustLoaded ? state.shadowRip : NO_SHADOW;
  core.flags = saved.eflags & ALL_FLAGS;
  state.registers.set(saved.general);
  state.breakpoints.set(saved.breakpoints);
  state.directoryPointers.set(saved.directoryPointers);
  writeVectors(core, ARRAYS.xmm, saved.xmm);
  writeVectors(core, ARRAYS.x87, saved.x87);
  saved.segments.forEach((segment, index) => setSegment(core, index, segment));
  system.updateMode();
  core.wiring.showSmram?.(system.internal.inSmm);
  setDebugControl(core, state.dr7);
  core.flushTlb("all");
  core.forgetCode();
}
