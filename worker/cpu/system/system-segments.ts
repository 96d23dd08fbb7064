/** LLDT and LTR, and the instructions that ask about a descriptor without faulting. */

import { VECTOR } from "../architecture.ts";
import type { Core } from "../core.ts";
import { LDTR, TR } from "../state.ts";
import { demandOf, isLongMode } from "./checks.ts";
import {
  ATTRIBUTE,
  demandPresent,
  type Descriptor,
  findDescriptor,
  has,
  isNull,
  isVisible,
  LOCAL_TABLE,
  readDescriptor,
  readWideDescriptor,
  type Segment,
  TYPE,
  typeOf,
  writeAccessByte,
} from "./descriptors.ts";
import { nullSegment, setSegment } from "./segments.ts";

const LONG_TYPES_WITH_LIMITS = [TYPE.LDT, TYPE.TSS, TYPE.BUSY_TSS];
const LEGACY_TYPES_WITH_LIMITS = [...LONG_TYPES_WITH_LIMITS, TYPE.TSS_16, TYPE.BUSY_TSS_16];
const LONG_TYPES_WITH_RIGHTS = [...LONG_TYPES_WITH_LIMITS, TYPE.CALL_GATE];
const LEGACY_TYPES_WITH_RIGHTS = [
  ...LEGACY_TYPES_WITH_LIMITS,
  TYPE.CALL_GATE,
  TYPE.CALL_GATE_16,
  TYPE.TASK_GATE,
];
const RIGHTS_MASK = 0x00ff_ff00;

function readGlobal(core: Core, selector: number, types: readonly number[], vector: number): Descriptor {
  demandOf(selector, (selector & LOCAL_TABLE) === 0, vector);
  const descriptor = readDescriptor(core, selector, vector);
  demandOf(selector, types.includes(typeOf(descriptor)), vector);
  return isLongMode(core) ? readWideDescriptor(core, descriptor) : descriptor;
}

/** What a selector puts in LDTR. */
export function localTable(core: Core, selector: number, whenInvalid: number, whenAbsent: number): Segment {
  if (isNull(selector)) {
    return nullSegment(selector);
  }
  const table = readGlobal(core, selector, [TYPE.LDT], whenInvalid);
  demandPresent(table, whenAbsent);
  return table;
}

export function loadLocalTable(core: Core, selector: number): void {
  setSegment(core, LDTR, localTable(core, selector, VECTOR.GP, VECTOR.NP));
}

export function loadTaskRegister(core: Core, selector: number): void {
  const task = readGlobal(core, selector, isLongMode(core) ? [TYPE.TSS] : [TYPE.TSS, TYPE.TSS_16], VECTOR.GP);
  demandPresent(task);
  setTaskRegister(core, task);
}

/** Makes a task the current one, which is always busy. */
export function setTaskRegister(core: Core, task: Descriptor): void {
  const attributes = task.attributes | ATTRIBUTE.BUSY;
  writeAccessByte(core, task, attributes);
  setSegment(core, TR, { selector: task.selector, base: task.base, limit: task.limit, attributes });
}

/** The descriptor, if the program may see it, and it is code, data or one of `systemTypes`. */
export function inspect(
  core: Core,
  selector: number,
  systemTypes: readonly number[] = [],
): Descriptor | undefined {
  const descriptor = findDescriptor(core, selector);
  if (!descriptor || !isVisible(descriptor, core.state.cpl)) {
    return undefined;
  }
  return has(descriptor, ATTRIBUTE.SEGMENT) || systemTypes.includes(typeOf(descriptor))
    ? descriptor
    : undefined;
}

/** LAR. */
export function accessRights(core: Core, selector: number): number | undefined {
  const descriptor = inspect(
    core,
    selector,
    isLongMode(core) ? LONG_TYPES_WITH_RIGHTS : LEGACY_TYPES_WITH_RIGHTS,
  );
  return descriptor && descriptor.high & RIGHTS_MASK;
}

/** LSL. */
export function segmentLimit(core: Core, selector: number): number | undefined {
  return inspect(core, selector, isLongMode(core) ? LONG_TYPES_WITH_LIMITS : LEGACY_TYPES_WITH_LIMITS)?.limit;
}
