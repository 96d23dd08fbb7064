/** Hardware task switches (SDM, volume 3, section 8.3). */

import { CR0, FLAG, VECTOR } from "../architecture.ts";
import type { Core } from "../core.ts";
import { CS, LDTR, SS, TR } from "../state.ts";
import { demand, demandOf, isVirtual8086, systemAddress, USER_LEVEL } from "./checks.ts";
import { writeCr3 } from "./control-registers.ts";
import { disableLocalBreakpoints, DR6 } from "./debug.ts";
import {
  ATTRIBUTE,
  demandPresent,
  type Descriptor,
  findDescriptor,
  legacyWidth,
  LOCAL_TABLE,
  markAccessed,
  readDescriptor,
  rplOf,
  type Segment,
  TYPE,
  typeOf,
  writeAccessByte,
} from "./descriptors.ts";
import { ALL_FLAGS, loadFlags } from "./flags.ts";
import {
  ALL_SEGMENTS,
  DATA_SEGMENTS,
  dataSegment,
  nullSegment,
  runsAt,
  setSegment,
  stackSegment,
  updateMode,
  virtual8086Segment,
} from "./segments.ts";
import { Stack } from "./stack.ts";
import { localTable, setTaskRegister } from "./system-segments.ts";

/** From `start`, a TSS has slots for EIP, EFLAGS, the general registers, the segments and the LDT. */
const LAYOUTS = {
  2: { start: 0x0e, segmentCount: 4, size: 0x2c },
  4: { start: 0x20, segmentCount: 6, size: 0x68 },
} as const;

const SLOT = { rip: 0, flags: 1, registers: 2, segments: 10 } as const;
const SAVED_REGISTERS = 8;
const CR3_FIELD = 0x1c;
const TRAP_FIELD = 0x64;

/** How the old task is left. */
export interface Departure {
  /** `call` also stands for interrupts: both nest the new task in the old one. */
  readonly kind: "jump" | "call" | "return";
  /** Where the old task will resume, and with what flags. */
  readonly rip: bigint;
  readonly flags: number;
  readonly errorCode?: number | undefined;
}

interface TaskImage {
  readonly rip: number;
  readonly flags: number;
  readonly registers: readonly number[];
  readonly selectors: readonly number[];
  readonly localTable: number;
  readonly cr3: number | undefined;
  readonly traps: boolean;
}

/** IRET with NT set. */
export function returnFromTask(core: Core, rip: bigint): void {
  const link = core.linear.read(systemAddress(core, core.state.segments[TR].base, 0), 2, "supervisor");
  switchTask(core, link, { kind: "return", rip, flags: core.flags & ~FLAG.NT });
}

export function switchTask(core: Core, selector: number, departure: Departure): void {
  const { state, linear } = core;
  const { kind, errorCode } = departure;
  const task = readTaskDescriptor(core, selector, kind === "return");
  const previous = state.segments[TR];
  if (kind === "call") {
    linear.checkWritable(task.base, 2, "supervisor");
  }
  // Reading first faults while nothing has changed. The second reading sees TSSs that overlap.
  readImage(core, task);
  saveTask(core, previous, departure);
  const image = readImage(core, task);

  const previousDescriptor = kind === "call" ? undefined : findDescriptor(core, previous.selector);
  if (previousDescriptor) {
    writeAccessByte(core, previousDescriptor, previousDescriptor.attributes & ~ATTRIBUTE.BUSY);
  }
  if (kind === "call") {
    linear.write(task.base, 2, previous.selector, "supervisor");
  }
  setTaskRegister(core, task);
  loadRegisters(core, image, kind === "call" ? FLAG.NT : 0);
  loadSegments(core, image);

  if (errorCode !== undefined) {
    const stack = Stack.current(core);
    stack.push(legacyWidth(task), [errorCode]);
    stack.commit();
  }
  demand(image.rip <= state.segments[CS].limit);
  if (image.traps) {
    core.system.internal.debugTraps |= DR6.BT;
    core.endSlice();
  }
}

function readTaskDescriptor(core: Core, selector: number, returning: boolean): Descriptor {
  const vector = returning ? VECTOR.TS : VECTOR.GP;
  const types: number[] = returning ? [TYPE.BUSY_TSS, TYPE.BUSY_TSS_16] : [TYPE.TSS, TYPE.TSS_16];
  demandOf(selector, (selector & LOCAL_TABLE) === 0, vector);
  const task = readDescriptor(core, selector, vector);
  demandOf(selector, types.includes(typeOf(task)), vector);
  demandPresent(task);
  demandOf(selector, task.limit >= LAYOUTS[legacyWidth(task)].size - 1, VECTOR.TS);
  return task;
}

function readImage(core: Core, task: Segment): TaskImage {
  const width = legacyWidth(task);
  const { start, segmentCount, size } = LAYOUTS[width];
  const view = new DataView(core.linear.readBytes(task.base, size, "supervisor").buffer);
  const word = (slot: number): number => view.getUint16(start + slot * width, true);
  const value = (slot: number): number => (width === 4 ? view.getUint32(start + slot * 4, true) : word(slot));
  // A 16-bit task starts with ones in the upper halves of its registers.
  const upperHalf = width === 2 ? 0xffff_0000 : 0;
  return {
    rip: value(SLOT.rip),
    flags: value(SLOT.flags),
    registers: Array.from(
      { length: SAVED_REGISTERS },
      (_, index) => upperHalf + value(SLOT.registers + index),
    ),
    selectors: ALL_SEGMENTS.map((index) => (index < segmentCount ? word(SLOT.segments + index) : 0)),
    localTable: word(SLOT.segments + segmentCount),
    cr3: width === 4 ? view.getUint32(CR3_FIELD, true) : undefined,
    traps: width === 4 && (view.getUint8(TRAP_FIELD) & 1) !== 0,
  };
}

function saveTask(core: Core, task: Segment, { rip, flags }: Departure): void {
  const { state, linear } = core;
  const width = legacyWidth(task);
  const { start, segmentCount } = LAYOUTS[width];
  const addressOf = (slot: number): bigint => systemAddress(core, task.base, start + slot * width);
  linear.checkWritable(addressOf(0), (SLOT.segments + segmentCount) * width, "supervisor");
  [rip, BigInt(flags), ...state.registers.subarray(0, SAVED_REGISTERS)].forEach((value, slot) => {
    linear.write(addressOf(slot), width, Number(BigInt.asUintN(8 * width, value)), "supervisor");
  });
  for (let index = 0; index < segmentCount; index++) {
    linear.write(addressOf(SLOT.segments + index), 2, state.segments[index].selector, "supervisor");
  }
}

/** From here on, faults belong to the new task: it gets all of its selectors before any is checked. */
function loadRegisters(core: Core, image: TaskImage, nested: number): void {
  const { state } = core;
  state.cr0 |= CR0.TS;
  disableLocalBreakpoints(core);
  state.rip = BigInt(image.rip);
  state.registers.set(image.registers.map((value) => BigInt(value)));
  loadFlags(core, image.flags | nested, ALL_FLAGS);
  const segmentFor = isVirtual8086(core) ? virtual8086Segment : nullSegment;
  image.selectors.forEach((selector, index) => setSegment(core, index, segmentFor(selector)));
  setSegment(core, LDTR, nullSegment(image.localTable));
  state.cpl = isVirtual8086(core) ? USER_LEVEL : rplOf(image.selectors[CS]);
  updateMode(core);
  if (image.cr3 !== undefined && state.cr0 & CR0.PG) {
    writeCr3(core, BigInt(image.cr3));
  }
}

function loadSegments(core: Core, { selectors, localTable: tableSelector }: TaskImage): void {
  const { cpl } = core.state;
  setSegment(core, LDTR, localTable(core, tableSelector, VECTOR.TS, VECTOR.TS));
  if (isVirtual8086(core)) {
    return;
  }
  setSegment(core, SS, stackSegment(core, selectors[SS], cpl, VECTOR.TS));
  const code = readDescriptor(core, selectors[CS], VECTOR.TS);
  demandOf(code.selector, runsAt(code, cpl), VECTOR.TS);
  demandPresent(code);
  markAccessed(core, code);
  setSegment(core, CS, code);
  for (const index of DATA_SEGMENTS) {
    setSegment(core, index, dataSegment(core, selectors[index], VECTOR.TS));
  }
  updateMode(core);
}
