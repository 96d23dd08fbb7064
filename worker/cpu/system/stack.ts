/** The stack of a far transfer, which changes no register until the transfer is sure to complete. */

import { VECTOR } from "../architecture.ts";
import type { Core, Privilege } from "../core.ts";
import { RSP, SS } from "../state.ts";
import { demandOf, is64BitMode, isCanonical, USER_LEVEL } from "./checks.ts";
import { ATTRIBUTE, has, type Segment } from "./descriptors.ts";
import { endOffset, lowestOffset, setSegment } from "./segments.ts";
import { displace, fromHalves, lowHalf } from "./wide.ts";

/** A call gate pushes the most: 31 parameters and two far pointers. This is rounded up to 8 bytes. */
const MAXIMUM_FRAME_SIZE = 36 * 4;
const frame = new Uint8Array(MAXIMUM_FRAME_SIZE);
const words = new Uint16Array(frame.buffer);
const doublewords = new Uint32Array(frame.buffer);
const quadwords = new BigUint64Array(frame.buffer);
const FRAMES_BY_LENGTH = Array.from({ length: frame.length + 1 }, (_, length) => frame.subarray(0, length));

export interface StackPlace {
  /** What SS will hold, or nothing if it stays as it is. */
  readonly segment: Segment | undefined;
  readonly pointer: bigint;
  readonly cpl: number;
  /** For 64-bit code, which ignores the segment. */
  readonly is64Bit: boolean;
}

export class Stack {
  private pointer: bigint;
  private readonly bits: 16 | 32 | 64;
  private readonly segment: Segment;
  private readonly privilege: Privilege;

  constructor(
    private readonly core: Core,
    private readonly place: StackPlace,
  ) {
    this.segment = place.segment ?? core.state.segments[SS];
    this.bits = place.is64Bit ? 64 : has(this.segment, ATTRIBUTE.BIG) ? 32 : 16;
    this.pointer = this.wrap(place.pointer);
    this.privilege = place.cpl === USER_LEVEL ? "user" : "supervisor";
  }

  static current(core: Core): Stack {
    const { registers, cpl } = core.state;
    return new Stack(core, { segment: undefined, pointer: registers[RSP], cpl, is64Bit: is64BitMode(core) });
  }

  /** Pushes values of `size` bytes, the first one first. */
  push(size: number, values: readonly (bigint | number)[]): void {
    const length = size * values.length;
    const start = this.wrap(displace(this.pointer, -length));
    if (values.length > 1 && this.wrapsAround(start, length)) {
      values.forEach((value) => this.push(size, [value]));
      return;
    }
    for (let index = 0; index < values.length; index++) {
      setSlot(values.length - 1 - index, size, values[index]);
    }
    this.core.linear.writeBytes(this.addressOf(start, length), FRAMES_BY_LENGTH[length], this.privilege);
    this.pointer = start;
  }

  /** Pops `count` values of `size` bytes, and gives them in that order. */
  pop(size: number, count: number): bigint[] {
    const length = size * count;
    if (count !== 1 && (count === 0 || this.wrapsAround(this.pointer, length))) {
      return Array.from({ length: count }, () => this.pop(size, 1)[0]);
    }
    this.core.linear.readInto(this.addressOf(this.pointer, length), FRAMES_BY_LENGTH[length], this.privilege);
    const values: bigint[] = [];
    for (let slot = 0; slot < count; slot++) {
      values.push(getSlot(slot, size));
    }
    this.release(length);
    return values;
  }

  release(length: number): void {
    this.pointer = this.wrap(displace(this.pointer, length));
  }

  /** Makes this the CPU's stack. One of 16 bits leaves the rest of ESP alone. */
  commit(): void {
    const { registers } = this.core.state;
    if (this.place.segment) {
      setSegment(this.core, SS, this.place.segment);
    }
    registers[RSP] = this.bits === 16 ? (registers[RSP] & 0xffff_0000n) | this.pointer : this.pointer;
  }

  private wrap(pointer: bigint): bigint {
    return this.bits === 64 ? pointer : fromHalves(lowHalf(pointer) & this.mask);
  }

  private get mask(): number {
    return this.bits === 16 ? 0xffff : 0xffff_ffff;
  }

  private wrapsAround(offset: bigint, length: number): boolean {
    return this.bits !== 64 && lowHalf(offset) + length - 1 > this.mask;
  }

  /** A fault names the selector only if the stack is a new one. */
  private addressOf(offset: bigint, length: number): bigint {
    if (this.bits === 64) {
      demandOf(0, isCanonical(offset), VECTOR.SS);
      return offset;
    }
    const { segment } = this;
    const start = lowHalf(offset);
    const inside = start >= lowestOffset(segment) && start + length <= endOffset(segment);
    demandOf(this.place.segment?.selector ?? 0, inside, VECTOR.SS);
    return fromHalves(lowHalf(segment.base) + start);
  }
}

function setSlot(slot: number, size: number, value: bigint | number): void {
  const isNumber = typeof value === "number";
  if (size === 8) {
    quadwords[slot] = isNumber ? fromHalves(value) : value;
  } else if (size === 4) {
    doublewords[slot] = isNumber ? value : lowHalf(value);
  } else {
    words[slot] = isNumber ? value : lowHalf(value);
  }
}

function getSlot(slot: number, size: number): bigint {
  if (size === 8) {
    return quadwords[slot];
  }
  return fromHalves(size === 4 ? doublewords[slot] : words[slot]);
}

/** The selector in a slot of the stack. */
export function selectorIn(slot: bigint): number {
  return lowHalf(slot) & 0xffff;
}
