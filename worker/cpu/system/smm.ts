/** Entering and leaving System Management Mode (AMD64 manual, volume 2, chapter 10). */

import { CR0, FLAG, VECTOR } from "../architecture.ts";
import type { Core } from "../core.ts";
import { Fault } from "../fault.ts";
import { CS, REGISTER_COUNT, SS } from "../state.ts";
import { is64BitMode, isVirtual8086, USER_LEVEL } from "./checks.ts";
import { writeControlRegister, writeEfer } from "./control-registers.ts";
import { DR6, DR7, setDebugControl } from "./debug.ts";
import { ATTRIBUTE, dplOf, has, PLAIN_CODE, PLAIN_DATA, RPL_MASK, type Segment } from "./descriptors.ts";
import { ALL_FLAGS, loadFlags } from "./flags.ts";
import { NO_SHADOW } from "./internal-state.ts";
import { DATA_SEGMENTS, FLAT_LIMIT, setSegment, updateMode } from "./segments.ts";
import { SAVE_AREA, SAVED, SAVED_SEGMENTS, SaveArea } from "./smm-save-area.ts";

const ENTRY_POINT = 0x8000n;
const CR0_CLEARED = CR0.PE | CR0.EM | CR0.TS | CR0.PG;
const HANDLER_DATA: Segment = {
  selector: 0,
  base: 0n,
  limit: FLAT_LIMIT,
  attributes: PLAIN_DATA | ATTRIBUTE.GRANULAR,
};

/** It holds nothing from one call to the next. */
const area = new SaveArea();

export function enterSmm(core: Core): void {
  const { state } = core;
  const { internal } = core.system;
  area.capture(core);
  internal.smiPending = false;
  internal.activity = "running";
  internal.nmiBlockedOutsideSmm = state.nmiBlocked !== 0;
  state.nmiBlocked = 1;
  setInSmm(core, true);
  loadEntryState(core);
  core.linear.writeBytes(saveAreaAddress(core), area.bytes);
}

/** RSM. A saved state that the CPU can't be in shuts it down. */
export function resumeFromSmm(core: Core): void {
  const { internal } = core.system;
  if (!internal.inSmm) {
    throw new Fault(VECTOR.UD);
  }
  // With paging off the area is at its linear address, and from real mode any other can be reached.
  loadEntryState(core);
  core.linear.readInto(saveAreaAddress(core), area.bytes);
  setInSmm(core, false);
  internal.smbase = area.narrow(SAVED.smbase);
  core.state.nmiBlocked = Number(internal.nmiBlockedOutsideSmm);
  if (loadControlRegisters(core)) {
    loadOtherRegisters(core);
    internal.activity = area.wasHalted ? "halted" : "running";
  } else {
    internal.activity = "shutdown";
  }
  // Whatever SMM held back is due now.
  core.endSlice();
}

function setInSmm(core: Core, inSmm: boolean): void {
  core.system.internal.inSmm = inSmm;
  core.wiring.showSmram?.(inSmm);
}

function saveAreaAddress({ system }: Core): bigint {
  return BigInt((system.internal.smbase + SAVE_AREA.offset) >>> 0);
}

/** Real mode with segments of 4 GiB. The descriptor tables and the general registers stay as they are. */
function loadEntryState(core: Core): void {
  const { state } = core;
  const { smbase } = core.system.internal;
  core.flags = FLAG.ALWAYS_SET;
  state.rip = ENTRY_POINT;
  state.shadowRip = NO_SHADOW;
  state.cpl = 0;
  state.cr0 &= ~CR0_CLEARED;
  state.cr4 = 0;
  state.efer = 0;
  setDebugControl(core, DR7.ALWAYS_SET);
  for (const index of [SS, ...DATA_SEGMENTS]) {
    setSegment(core, index, HANDLER_DATA);
  }
  const attributes = PLAIN_CODE | ATTRIBUTE.GRANULAR;
  setSegment(core, CS, { selector: smbase >>> 4, base: BigInt(smbase), limit: FLAT_LIMIT, attributes });
  updateMode(core);
  core.flushTlb("all");
}

/** Gives whether the values go together. */
function loadControlRegisters(core: Core): boolean {
  try {
    writeEfer(core, area.wide(SAVED.efer));
    writeControlRegister(core, 4, area.wide(SAVED.cr4));
    writeControlRegister(core, 3, area.wide(SAVED.cr3));
    writeControlRegister(core, 0, area.wide(SAVED.cr0));
    return true;
  } catch (caught) {
    if (caught instanceof Fault) {
      return false;
    }
    throw caught;
  }
}

function loadOtherRegisters(core: Core): void {
  const { state } = core;
  for (let index = 0; index < REGISTER_COUNT; index++) {
    state.registers[index] = area.register(index);
  }
  for (const [index, offset] of SAVED_SEGMENTS) {
    setSegment(core, index, area.segment(offset));
  }
  ({ base: state.gdtBase, limit: state.gdtLimit } = area.segment(SAVED.gdtr));
  ({ base: state.idtBase, limit: state.idtLimit } = area.segment(SAVED.idtr));
  state.dr6 = area.narrow(SAVED.dr6) | DR6.ALWAYS_SET;
  setDebugControl(core, area.narrow(SAVED.dr7));
  loadFlags(core, area.narrow(SAVED.flags), ALL_FLAGS);
  state.cpl = privilegeLevel(core);
  updateMode(core);
  state.rip = BigInt.asUintN(is64BitMode(core) ? 64 : 32, area.wide(SAVED.rip));
}

/** SS tells it, since the selector in CS is still real mode's just after protection is turned on. */
function privilegeLevel(core: Core): number {
  if (!(core.state.cr0 & CR0.PE)) {
    return 0;
  }
  if (isVirtual8086(core)) {
    return USER_LEVEL;
  }
  const stack = core.state.segments[SS];
  return has(stack, ATTRIBUTE.PRESENT) ? dplOf(stack) : stack.selector & RPL_MASK;
}
