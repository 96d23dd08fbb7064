/** Loads of segment registers, and the bounds and the mode that follow from them. */

import { CR0, CR4, FLAG, VECTOR } from "../architecture.ts";
import type { Core } from "../core.ts";
import { MODE } from "../mode.ts";
import { SEGMENT, type SegmentRegister } from "../segment-register.ts";
import { CS, DS, ES, FS, GS, SS } from "../state.ts";
import {
  demand,
  demandOf,
  is64BitMode,
  isCanonical,
  isLongMode,
  isProtectedMode,
  isVirtual8086,
  USER_LEVEL,
} from "./checks.ts";
import {
  ATTRIBUTE,
  demandPresent,
  type Descriptor,
  DPL_SHIFT,
  dplOf,
  has,
  isCode,
  isConforming,
  isNull,
  isReadable,
  isVisible,
  isWritable,
  markAccessed,
  PLAIN_DATA,
  readDescriptor,
  RPL_MASK,
  rplOf,
  type Segment,
} from "./descriptors.ts";
import { fromHalves, highHalf, lowHalf } from "./wide.ts";

export const DATA_SEGMENTS = [ES, DS, FS, GS] as const;
export const ALL_SEGMENTS = [ES, CS, SS, DS, FS, GS] as const;
export const REAL_LIMIT = 0xffff;
export const FLAT_LIMIT = 0xffff_ffff;
export const FLAT_END = FLAT_LIMIT + 1;

function expandsDown({ attributes }: Segment): boolean {
  const kind = attributes & (ATTRIBUTE.SEGMENT | ATTRIBUTE.CODE | ATTRIBUTE.EXPAND_DOWN);
  return kind === (ATTRIBUTE.SEGMENT | ATTRIBUTE.EXPAND_DOWN);
}

export function lowestOffset(segment: Segment): number {
  return expandsDown(segment) ? segment.limit + 1 : 0;
}

/** The offset just past a segment's last byte. */
export function endOffset(segment: Segment): number {
  if (expandsDown(segment)) {
    return has(segment, ATTRIBUTE.BIG) ? FLAT_END : REAL_LIMIT + 1;
  }
  return segment.limit + 1;
}

/**
 * Real mode checks no rights. As under QEMU's emulation, it checks no limit but that of CS either: U-Boot, for
 * one, runs a VGA BIOS that reaches past 64 KiB.
 */
function updateBounds(core: Core, register: SegmentRegister): void {
  if (core.state.cr0 & CR0.PE) {
    const end = has(register, ATTRIBUTE.PRESENT) ? endOffset(register) : 0;
    register.setBounds(
      lowestOffset(register),
      isReadable(register) ? end : 0,
      isWritable(register) ? end : 0,
    );
  } else {
    const end = register === core.state.segments[CS] ? register.limit + 1 : FLAT_END;
    register.setBounds(0, end, end);
  }
}

export function isWithinLimit(code: Segment, rip: bigint): boolean {
  return highHalf(rip) === 0 && lowHalf(rip) <= code.limit;
}

/** Checks nothing, and leaves the mode to the caller. */
export function setSegment(core: Core, index: number, segment: Segment, selector = segment.selector): void {
  const register = core.state.segments[index];
  register.selector = selector;
  register.base = segment.base;
  register.limit = segment.limit;
  register.attributes = segment.attributes;
  updateBounds(core, register);
}

/** For when CR0.PE has changed. */
export function refreshSegments(core: Core): void {
  for (const index of ALL_SEGMENTS) {
    updateBounds(core, core.state.segments[index]);
  }
  updateMode(core);
}

export function updateMode(core: Core): void {
  const { cr0, cr4, cpl, systemFlags } = core.state;
  core.mode =
    segmentMode(core) |
    (cr0 & CR0.PE && !(systemFlags & FLAG.VM) ? MODE.PROTECTED : 0) |
    (cpl === 0 ? 0 : MODE.UNPRIVILEGED) |
    (cpl === USER_LEVEL ? MODE.USER : 0) |
    (cr0 & CR0.TS ? MODE.TS : 0) |
    (cr0 & CR0.EM ? MODE.EM : 0) |
    (cr4 & CR4.OSFXSR ? MODE.OSFXSR : 0);
}

function segmentMode(core: Core): number {
  const { segments } = core.state;
  const code = segments[CS];
  if (is64BitCode(core, code)) {
    return MODE.LONG;
  }
  const flat =
    code.isFlat(SEGMENT.readEnd) &&
    isFlatData(segments[SS]) &&
    isFlatData(segments[DS]) &&
    isFlatData(segments[ES]);
  return (
    (has(code, ATTRIBUTE.BIG) ? MODE.CODE_32 : 0) |
    (has(segments[SS], ATTRIBUTE.BIG) ? MODE.STACK_32 : 0) |
    (flat ? MODE.FLAT : 0)
  );
}

function isFlatData(register: SegmentRegister): boolean {
  return register.isFlat(SEGMENT.writeEnd);
}

export function is64BitCode(core: Core, code: Segment): boolean {
  return has(code, ATTRIBUTE.LONG) && isLongMode(core);
}

/** Its limit is for real mode, which can use the register again without loading a descriptor. */
export function nullSegment(selector: number, base = 0n): Segment {
  return { selector, base, limit: REAL_LIMIT, attributes: 0 };
}

export function virtual8086Segment(selector: number): Segment {
  const attributes = PLAIN_DATA | (USER_LEVEL << DPL_SHIFT);
  return { selector, base: fromHalves(selector << 4), limit: REAL_LIMIT, attributes };
}

/** A load in real or virtual-8086 mode, which changes only the selector and the base. */
export function loadRealSegment(core: Core, index: number, selector: number): void {
  const register = core.state.segments[index];
  register.selector = selector;
  register.base = fromHalves(selector << 4);
  if (!has(register, ATTRIBUTE.PRESENT)) {
    register.attributes = PLAIN_DATA;
  }
  updateMode(core);
}

/** What a selector puts in DS, ES, FS or GS. */
export function dataSegment(core: Core, selector: number, vector: number = VECTOR.GP): Segment {
  if (isNull(selector)) {
    return nullSegment(selector);
  }
  const descriptor = readDescriptor(core, selector, vector);
  demandOf(selector, isReadable(descriptor) && isVisible(descriptor, core.state.cpl), vector);
  demandPresent(descriptor);
  markAccessed(core, descriptor);
  return descriptor;
}

/** What a selector puts in SS, for code that will run at `cpl`. */
export function stackSegment(core: Core, selector: number, cpl: number, vector: number = VECTOR.GP): Segment {
  const descriptor = readDescriptor(core, selector, vector);
  demandOf(selector, isWritable(descriptor) && rplOf(selector) === cpl && dplOf(descriptor) === cpl, vector);
  demandPresent(descriptor, VECTOR.SS);
  markAccessed(core, descriptor);
  return descriptor;
}

/** As `stackSegment`, but 64-bit code below level 3 may also have a null selector. */
export function stackSegmentFor(core: Core, selector: number, cpl: number, is64Bit: boolean): Segment {
  if (is64Bit && cpl !== USER_LEVEL && selector === cpl) {
    return nullSegment(selector);
  }
  return stackSegment(core, selector, cpl);
}

/** MOV, POP, and LDS and its like. */
export function loadSegment(core: Core, index: number, selector: number): void {
  if (!isProtectedMode(core)) {
    loadRealSegment(core, index, selector);
    return;
  }
  const segment =
    index === SS
      ? stackSegmentFor(core, selector, core.state.cpl, is64BitMode(core))
      : dataSegment(core, selector);
  setSegment(core, index, segment);
  updateMode(core);
}

/** Whether a code segment can run at `cpl`. */
export function runsAt(code: Segment, cpl: number): boolean {
  return isCode(code) && (isConforming(code) ? dplOf(code) <= cpl : dplOf(code) === cpl);
}

/** The checks that end every transfer to a code segment, once its privilege is settled. */
export function acceptCode(core: Core, code: Descriptor, rip: bigint): void {
  const is64Bit = is64BitCode(core, code);
  demandOf(code.selector, !(is64Bit && has(code, ATTRIBUTE.BIG)));
  demandPresent(code);
  demand(is64Bit ? isCanonical(rip) : isWithinLimit(code, rip));
  markAccessed(core, code);
}

/** Ends a transfer: SS and EFLAGS.VM must be in place. */
export function enterCode(core: Core, code: Segment, cpl: number, rip: bigint): void {
  setSegment(core, CS, code, isVirtual8086(core) ? code.selector : (code.selector & ~RPL_MASK) | cpl);
  core.state.cpl = cpl;
  core.state.rip = rip;
  updateMode(core);
}

/** Ends a transfer within real or virtual-8086 mode. */
export function enterRealCode(core: Core, selector: number, rip: bigint): void {
  demand(isWithinLimit(core.state.segments[CS], rip));
  loadRealSegment(core, CS, selector);
  core.state.rip = rip;
}

/** A return to an outer level takes away the data segments that it may not use. */
export function dropInnerSegments(core: Core, cpl: number): void {
  for (const index of DATA_SEGMENTS) {
    const register = core.state.segments[index];
    if (has(register, ATTRIBUTE.PRESENT) && dplOf(register) < cpl && !isConforming(register)) {
      setSegment(core, index, nullSegment(0, register.base));
    }
  }
}
