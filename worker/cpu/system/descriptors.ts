/** Selectors, and the descriptors that they name (SDM, volume 3, chapters 3 and 5). */

import { VECTOR } from "../architecture.ts";
import type { Core } from "../core.ts";
import { Fault } from "../fault.ts";
import { LDTR } from "../state.ts";
import { demandOf, isCanonical, systemAddress } from "./checks.ts";
import { fromHalves } from "./wide.ts";

/** The bits of a descriptor's second doubleword. */
export const ATTRIBUTE = {
  ACCESSED: 1 << 8,
  WRITABLE: 1 << 9,
  READABLE: 1 << 9,
  BUSY: 1 << 9,
  EXPAND_DOWN: 1 << 10,
  CONFORMING: 1 << 10,
  CODE: 1 << 11,
  /** Code or data, and not a system descriptor. */
  SEGMENT: 1 << 12,
  PRESENT: 1 << 15,
  LONG: 1 << 21,
  BIG: 1 << 22,
  GRANULAR: 1 << 23,
} as const;

export const DPL_SHIFT = 13;
export const TYPE_SHIFT = 8;

const USABLE_SEGMENT = ATTRIBUTE.PRESENT | ATTRIBUTE.SEGMENT | ATTRIBUTE.ACCESSED;
export const PLAIN_DATA = USABLE_SEGMENT | ATTRIBUTE.WRITABLE;
export const PLAIN_CODE = USABLE_SEGMENT | ATTRIBUTE.CODE | ATTRIBUTE.READABLE;

/** The types of system descriptor. In long mode those of 32 bits have 64, and the others do not exist. */
export const TYPE = {
  TSS_16: 1,
  LDT: 2,
  BUSY_TSS_16: 3,
  CALL_GATE_16: 4,
  TASK_GATE: 5,
  INTERRUPT_GATE_16: 6,
  TRAP_GATE_16: 7,
  TSS: 9,
  BUSY_TSS: 11,
  CALL_GATE: 12,
  INTERRUPT_GATE: 14,
  TRAP_GATE: 15,
} as const;

export const RPL_MASK = 3;
export const LOCAL_TABLE = 4;
export const DESCRIPTOR_SIZE = 8;

const WIDE_TYPE = 8;
export const ATTRIBUTE_MASK = 0x00f0_ff00;
const ACCESS_BYTE = 5n;

/** What a segment register holds. */
export interface Segment {
  readonly selector: number;
  readonly base: bigint;
  readonly limit: number;
  readonly attributes: number;
}

const words = new Uint32Array(4);
const WIDE_BYTES = new Uint8Array(words.buffer);
const NARROW_BYTES = WIDE_BYTES.subarray(0, DESCRIPTOR_SIZE);

/** An entry of the GDT, an LDT or the IDT, which can be read as a segment or as a gate. */
export class Descriptor implements Segment {
  private constructor(
    readonly selector: number,
    readonly address: bigint,
    private readonly low: number,
    readonly high: number,
    /** Bits 32 to 63 of the base or offset, in the descriptors of 16 bytes that long mode has. */
    private readonly upper: number,
  ) {}

  static read(core: Core, selector: number, address: bigint, size: number): Descriptor {
    const isWide = size > DESCRIPTOR_SIZE;
    core.linear.readInto(address, isWide ? WIDE_BYTES : NARROW_BYTES, "supervisor");
    return new Descriptor(selector, address, words[0] | 0, words[1] | 0, isWide ? words[2] | 0 : 0);
  }

  get base(): bigint {
    return fromHalves((this.low >>> 16) | ((this.high & 0xff) << 16) | (this.high & 0xff00_0000), this.upper);
  }

  get limit(): number {
    const units = (this.low & 0xffff) | (this.high & 0xf_0000);
    return this.high & ATTRIBUTE.GRANULAR ? ((units << 12) | 0xfff) >>> 0 : units;
  }

  get attributes(): number {
    return this.high & ATTRIBUTE_MASK;
  }

  get gateSelector(): number {
    return this.low >>> 16;
  }

  get gateOffset(): bigint {
    return fromHalves(
      (this.low & 0xffff) | (legacyWidth(this) === 4 ? this.high & 0xffff_0000 : 0),
      this.upper,
    );
  }
}

export function isNull(selector: number): boolean {
  return (selector & ~RPL_MASK) === 0;
}

export function rplOf(selector: number): number {
  return selector & RPL_MASK;
}

export function dplOf({ attributes }: Segment): number {
  return (attributes >> DPL_SHIFT) & 3;
}

/** One of `TYPE`, or at least 16 for code and data. */
export function typeOf({ attributes }: Segment): number {
  return (attributes >> TYPE_SHIFT) & 0x1f;
}

/** The size of the values that go with a gate or a TSS, outside long mode. */
export function legacyWidth(descriptor: Segment): 2 | 4 {
  return typeOf(descriptor) & WIDE_TYPE ? 4 : 2;
}

/** Whether all of `bits` are set. */
export function has({ attributes }: Segment, bits: number): boolean {
  return (attributes & bits) === bits;
}

export function isCode(segment: Segment): boolean {
  return has(segment, ATTRIBUTE.SEGMENT | ATTRIBUTE.CODE);
}

export function isConforming(segment: Segment): boolean {
  return has(segment, ATTRIBUTE.SEGMENT | ATTRIBUTE.CODE | ATTRIBUTE.CONFORMING);
}

export function isReadable(segment: Segment): boolean {
  return has(segment, isCode(segment) ? ATTRIBUTE.READABLE : ATTRIBUTE.SEGMENT);
}

export function isWritable(segment: Segment): boolean {
  return !isCode(segment) && has(segment, ATTRIBUTE.SEGMENT | ATTRIBUTE.WRITABLE);
}

/** Whether code at `cpl` may use a descriptor as data, or as a gate, through its selector. */
export function isVisible(descriptor: Segment, cpl: number): boolean {
  return isConforming(descriptor) || dplOf(descriptor) >= Math.max(cpl, rplOf(descriptor.selector));
}

export function demandPresent(descriptor: Segment, vector: number = VECTOR.NP): void {
  demandOf(descriptor.selector, has(descriptor, ATTRIBUTE.PRESENT), vector);
}

/** Gives nothing for a null selector, or one that lies outside its table. */
export function findDescriptor(core: Core, selector: number, size = DESCRIPTOR_SIZE): Descriptor | undefined {
  const { state } = core;
  const local = selector & LOCAL_TABLE ? state.segments[LDTR] : undefined;
  const offset = selector & ~(LOCAL_TABLE | RPL_MASK);
  if (isNull(selector) || (local && !has(local, ATTRIBUTE.PRESENT))) {
    return undefined;
  }
  if (offset + size - 1 > (local ? local.limit : state.gdtLimit)) {
    return undefined;
  }
  const address = systemAddress(core, local ? local.base : state.gdtBase, offset);
  return Descriptor.read(core, selector, address, size);
}

export function readDescriptor(
  core: Core,
  selector: number,
  vector: number = VECTOR.GP,
  size = DESCRIPTOR_SIZE,
): Descriptor {
  const descriptor = findDescriptor(core, selector, size);
  if (!descriptor) {
    throw new Fault(vector, selector & ~RPL_MASK);
  }
  return descriptor;
}

/** Reads a system descriptor again, with the second half that it has in long mode. */
export function readWideDescriptor(core: Core, { selector }: Descriptor): Descriptor {
  const wide = readDescriptor(core, selector, VECTOR.GP, 2 * DESCRIPTOR_SIZE);
  const secondHalf = readDescriptor(core, selector + DESCRIPTOR_SIZE);
  demandOf(selector, typeOf(secondHalf) === 0);
  demandOf(selector, typeOf(wide) === TYPE.CALL_GATE || isCanonical(wide.base));
  return wide;
}

/** Stores the type, DPL and present bit of `attributes` in the table. */
export function writeAccessByte(core: Core, descriptor: Descriptor, attributes: number): void {
  core.linear.write(descriptor.address + ACCESS_BYTE, 1, (attributes >> TYPE_SHIFT) & 0xff, "supervisor");
}

export function markAccessed(core: Core, descriptor: Descriptor): void {
  if (!has(descriptor, ATTRIBUTE.ACCESSED)) {
    writeAccessByte(core, descriptor, descriptor.attributes | ATTRIBUTE.ACCESSED);
  }
}
