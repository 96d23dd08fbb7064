/** Random register files for cases to start from. */

import { ARITHMETIC_FLAGS, FLAG } from "../../architecture.ts";
import { CS } from "../../state.ts";
import type { Environment } from "./address-space.ts";
import type { Random } from "./random.ts";
import { seeded } from "./settings.ts";
import { FIELD, GENERAL, OFFSET, SELECTORS, Snapshot, X87_STACK, XMM } from "./snapshot.ts";
import { type ElementType, ValuePools } from "./values.ts";

export const POOLS = new ValuePools(seeded);

const EXCEPTIONS = 0x3f;
const INEXACT = 0x20;
const X87_CONTROL = { RESERVED_ONE: 0x40, SINGLE: 0, DOUBLE: 0x200, EXTENDED: 0x300, ROUNDING: 0xc00 };
const X87_STATUS = { CONDITIONS: 0x4700, TOP_SHIFT: 11, STACK_FAULT: 0x40, SUMMARY_AND_BUSY: 0x8080 };
const MXCSR = { MASK_SHIFT: 7, ROUNDING_AND_FLUSHING: 0xe040 };

function exceptionMasks(random: Random): number {
  return random.oneIn(3) ? random.word() & EXCEPTIONS : EXCEPTIONS;
}

export function randomX87Control(random: Random): number {
  const precision = random.pick([X87_CONTROL.SINGLE, X87_CONTROL.DOUBLE, X87_CONTROL.EXTENDED]);
  const modes = precision | (random.word() & X87_CONTROL.ROUNDING);
  return X87_CONTROL.RESERVED_ONE | modes | exceptionMasks(random);
}

export function randomX87Status(random: Random, control: number): number {
  const mayBePending = random.oneIn(6);
  const allowed = X87_STATUS.STACK_FAULT | (mayBePending ? EXCEPTIONS : control & EXCEPTIONS);
  const raised = random.oneIn(3) ? random.word() & allowed : 0;
  const summary = raised & ~control & EXCEPTIONS ? X87_STATUS.SUMMARY_AND_BUSY : 0;
  return (
    (random.word() & X87_STATUS.CONDITIONS) | (random.below(8) << X87_STATUS.TOP_SHIFT) | raised | summary
  );
}

export function randomMxcsr(random: Random): number {
  const modes = random.word() & MXCSR.ROUNDING_AND_FLUSHING;
  const raised = random.oneIn(3) ? random.word() & EXCEPTIONS : 0;
  return modes | (exceptionMasks(random) << MXCSR.MASK_SHIFT) | raised;
}

/** Mostly a stack with operands on it and room for a push. */
function randomX87Tags(random: Random, status: number): number {
  const top = (status >> X87_STATUS.TOP_SHIFT) & 7;
  const occupied = random.oneIn(6) ? random.pick([0, 1, 0xff, random.below(256)]) : 0x7f;
  return ((occupied << top) | (occupied >> (8 - top))) & 0xff;
}

/** The element types to fill each kind of register with. */
export interface Flavour {
  readonly general: ElementType;
  readonly xmm: ElementType;
  readonly x87: ElementType;
  /** A value that turns up in many places, so that comparisons find equals. */
  readonly recurring?: Uint8Array;
}

export function drawValue(random: Random, type: ElementType, { recurring }: Flavour): Uint8Array {
  return recurring && !random.oneIn(4) ? recurring : POOLS.draw(random, type);
}

export function randomSnapshot(
  random: Random,
  environment: Environment,
  entry: number,
  flavour: Flavour,
): Snapshot {
  const snapshot = new Snapshot();
  // Each value spills into the next register, and the last into RIP and the flags, which are set below.
  for (const { offset } of GENERAL) {
    snapshot.bytes.set(drawValue(random, flavour.general, flavour), offset);
  }
  if (environment.bits !== 64) {
    GENERAL.forEach(({ offset }) => snapshot.view.setUint32(offset + 4, 0));
  }
  XMM.forEach(({ offset }) => snapshot.bytes.set(drawValue(random, flavour.xmm, flavour), offset));
  X87_STACK.forEach(({ offset }) => snapshot.bytes.set(drawValue(random, flavour.x87, flavour), offset));
  SELECTORS.forEach((field, index) => snapshot.set(field, environment.segments[index].selector));

  const flags = (random.word() & ARITHMETIC_FLAGS) | (random.oneIn(3) ? FLAG.DF : 0);
  snapshot.view.setBigUint64(OFFSET.flags, BigInt(flags | FLAG.IF | FLAG.ALWAYS_SET), true);
  snapshot.set(FIELD.rip, entry - environment.segments[CS].base);

  if (random.oneIn(2)) {
    setUsualFloatModes(random, snapshot);
  } else {
    setAnyFloatModes(random, snapshot);
  }
  return snapshot;
}

function setAnyFloatModes(random: Random, snapshot: Snapshot): void {
  const control = randomX87Control(random);
  setX87(random, snapshot, control, randomX87Status(random, control));
  snapshot.set(FIELD.mxcsr, randomMxcsr(random));
}

/** As a program has them once any result was inexact, which is what fast paths are made for. */
function setUsualFloatModes(random: Random, snapshot: Snapshot): void {
  const inexact = random.oneIn(6) ? 0 : INEXACT;
  const precision = random.oneIn(4) ? X87_CONTROL.DOUBLE : X87_CONTROL.EXTENDED;
  const control = X87_CONTROL.RESERVED_ONE | precision | EXCEPTIONS;
  setX87(random, snapshot, control, randomX87Status(random, control) | inexact);
  snapshot.set(FIELD.mxcsr, (EXCEPTIONS << MXCSR.MASK_SHIFT) | inexact);
}

function setX87(random: Random, snapshot: Snapshot, control: number, status: number): void {
  snapshot.set(FIELD.x87Control, control);
  snapshot.set(FIELD.x87Status, status);
  snapshot.bytes[OFFSET.x87Tags] = randomX87Tags(random, status);
}
