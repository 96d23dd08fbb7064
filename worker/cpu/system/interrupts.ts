/** The way into a handler, through the interrupt table of each mode (SDM, volume 3, chapter 6). */

import { CR0, FLAG, VECTOR } from "../architecture.ts";
import type { Core } from "../core.ts";
import { Fault } from "../fault.ts";
import { CS, RSP, SS } from "../state.ts";
import { demand, demandOf, isLongMode, isVirtual8086, systemAddress } from "./checks.ts";
import {
  ATTRIBUTE,
  Descriptor,
  DESCRIPTOR_SIZE,
  dplOf,
  has,
  isConforming,
  legacyWidth,
  TYPE,
  typeOf,
} from "./descriptors.ts";
import { gateTarget } from "./far-calls.ts";
import { NO_SHADOW } from "./internal-state.ts";
import {
  acceptCode,
  DATA_SEGMENTS,
  enterCode,
  loadRealSegment,
  nullSegment,
  setSegment,
} from "./segments.ts";
import { Stack } from "./stack.ts";
import { innerStack, interruptStackPointer, longStackPointer } from "./task-state.ts";
import { switchTask } from "./task-switch.ts";
import { displace, lowHalf } from "./wide.ts";

export interface Event {
  /** `software` is INT n, INT3 and INTO. `interrupt` also stands for debug traps and breakpoints. */
  readonly kind: "software" | "interrupt" | "fault";
  readonly vector: number;
  readonly errorCode: number | undefined;
  /** Where the handler returns to. */
  readonly rip: bigint;
}

const REAL_ENTRY_SIZE = 4;
const IN_IDT = 2;
const IST_MASK = 7;
const FRAME_ALIGNMENT = 16;
const LONG_GATES: readonly number[] = [TYPE.INTERRUPT_GATE, TYPE.TRAP_GATE];
const LEGACY_GATES = [...LONG_GATES, TYPE.INTERRUPT_GATE_16, TYPE.TRAP_GATE_16, TYPE.TASK_GATE];

/** Throws a `Fault` if the handler cannot be reached. */
export function enterHandler(core: Core, event: Event): void {
  if (core.state.cr0 & CR0.PE) {
    enterGate(core, event, readGate(core, event));
  } else {
    enterRealHandler(core, event);
  }
  core.state.shadowRip = NO_SHADOW;
  core.system.stepTraps = false;
}

function enterRealHandler(core: Core, { vector, rip }: Event): void {
  const { state } = core;
  const offset = vector * REAL_ENTRY_SIZE;
  demand(offset + REAL_ENTRY_SIZE - 1 <= state.idtLimit);
  const entry = core.linear.read(systemAddress(core, state.idtBase, offset), REAL_ENTRY_SIZE);
  const stack = Stack.current(core);
  stack.push(2, [core.flags, state.segments[CS].selector, rip]);
  stack.commit();
  state.systemFlags &= ~(FLAG.IF | FLAG.TF | FLAG.AC | FLAG.RF);
  loadRealSegment(core, CS, entry >>> 16);
  state.rip = BigInt(entry & 0xffff);
}

function readGate(core: Core, { kind, vector }: Event): Descriptor {
  const { state } = core;
  const long = isLongMode(core);
  const size = long ? 2 * DESCRIPTOR_SIZE : DESCRIPTOR_SIZE;
  const errorCode = vector * DESCRIPTOR_SIZE + IN_IDT;
  if ((vector + 1) * size - 1 > state.idtLimit) {
    throw new Fault(VECTOR.GP, errorCode);
  }
  const address = systemAddress(core, state.idtBase, vector * size);
  const gate = Descriptor.read(core, 0, address, size);
  const isGate = (long ? LONG_GATES : LEGACY_GATES).includes(typeOf(gate));
  if (!isGate || (kind === "software" && dplOf(gate) < state.cpl)) {
    throw new Fault(VECTOR.GP, errorCode);
  }
  if (!has(gate, ATTRIBUTE.PRESENT)) {
    throw new Fault(VECTOR.NP, errorCode);
  }
  return gate;
}

function enterGate(core: Core, { kind, errorCode, rip }: Event, gate: Descriptor): void {
  const { state } = core;
  const type = typeOf(gate);
  const flags = kind === "fault" ? core.flags | FLAG.RF : core.flags;
  if (type === TYPE.TASK_GATE) {
    switchTask(core, gate.gateSelector, { kind: "call", rip, flags, errorCode });
    return;
  }
  const code = gateTarget(core, gate);
  const cpl = isConforming(code) ? state.cpl : dplOf(code);
  const target = gate.gateOffset;
  const frame = [state.segments[SS].selector, state.registers[RSP], flags, state.segments[CS].selector, rip];
  if (errorCode !== undefined) {
    frame.push(errorCode);
  }
  demandOf(code.selector, cpl === 0 || !isVirtual8086(core));
  acceptCode(core, code, target);
  if (isLongMode(core)) {
    pushLongFrame(core, gate, cpl, frame);
  } else {
    pushLegacyFrame(core, gate, cpl, frame);
  }
  const masks = type === TYPE.INTERRUPT_GATE || type === TYPE.INTERRUPT_GATE_16;
  state.systemFlags &= ~(FLAG.TF | FLAG.NT | FLAG.RF | FLAG.VM | (masks ? FLAG.IF : 0));
  enterCode(core, code, cpl, target);
}

function pushLongFrame(core: Core, gate: Descriptor, cpl: number, frame: (bigint | number)[]): void {
  const changesLevel = cpl !== core.state.cpl;
  let pointer = core.state.registers[RSP];
  if (gate.high & IST_MASK) {
    pointer = interruptStackPointer(core, gate.high & IST_MASK);
  } else if (changesLevel) {
    pointer = longStackPointer(core, cpl);
  }
  const segment = changesLevel ? nullSegment(cpl) : undefined;
  const aligned = displace(pointer, -(lowHalf(pointer) % FRAME_ALIGNMENT));
  const stack = new Stack(core, { segment, pointer: aligned, cpl, is64Bit: true });
  stack.push(8, frame);
  stack.commit();
}

/** SS and ESP, the frame's first two values, are left out when the level stays the same. */
function pushLegacyFrame(core: Core, gate: Descriptor, cpl: number, frame: (bigint | number)[]): void {
  const { segments } = core.state;
  const changesLevel = cpl !== core.state.cpl;
  const stack = changesLevel ? innerStack(core, cpl) : Stack.current(core);
  const realSegments = isVirtual8086(core) ? DATA_SEGMENTS.toReversed() : [];
  const realSelectors = realSegments.map((index) => segments[index].selector);
  stack.push(legacyWidth(gate), changesLevel ? [...realSelectors, ...frame] : frame.slice(2));
  stack.commit();
  for (const index of realSegments) {
    setSegment(core, index, nullSegment(0));
  }
}
