/** The stack of a far transfer, which changes no register until the transfer is sure to complete. */

import { VECTOR } from "../architecture.ts";
import type { Core, Privilege } from "../core.ts";
import { RSP, SS } from "../state.ts";
import { demandOf, is64BitMode, isCanonical, USER_LEVEL } from "./checks.ts";
import { ATTRIBUTE, has, type Segment } from "./descriptors.ts";
import { endOffset, lowestOffset, setSegment } from "./segments.ts";

/** A call gate pushes the most: 31 parameters and two far pointers. */
const MAXIMUM_FRAME_SIZE = 35 * 4;
const frame = new Uint8Array(MAXIMUM_FRAME_SIZE);
const frameView = new DataView(frame.buffer);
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
    const start = this.wrap(this.pointer - BigInt(length));
    if (values.length > 1 && this.wrapsAround(start, length)) {
      values.forEach((value) => this.push(size, [value]));
      return;
    }
    for (let index = 0; index < values.length; index++) {
      setSlot(length - size * (index + 1), size, values[index]);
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
    frame.set(this.core.linear.readBytes(this.addressOf(this.pointer, length), length, this.privilege));
    const values: bigint[] = [];
    for (let offset = 0; offset < length; offset += size) {
      values.push(getSlot(offset, size));
    }
    this.release(length);
    return values;
  }

  release(length: number): void {
    this.pointer = this.wrap(this.pointer + BigInt(length));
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
    if (this.bits === 64) {
      return BigInt.asUintN(64, pointer);
    }
    return this.bits === 32 ? BigInt.asUintN(32, pointer) : BigInt.asUintN(16, pointer);
  }

  private wrapsAround(offset: bigint, length: number): boolean {
    return this.bits !== 64 && Number(offset) + length > 2 ** this.bits;
  }

  /** A fault names the selector only if the stack is a new one. */
  private addressOf(offset: bigint, length: number): bigint {
    if (this.bits === 64) {
      demandOf(0, isCanonical(offset), VECTOR.SS);
      return offset;
    }
    const { segment } = this;
    const inside = offset >= lowestOffset(segment) && offset + BigInt(length) <= endOffset(segment);
    demandOf(this.place.segment?.selector ?? 0, inside, VECTOR.SS);
    return BigInt.asUintN(32, segment.base + offset);
  }
}

function setSlot(offset: number, size: number, value: bigint | number): void {
  if (size === 2) {
    frameView.setUint16(offset, typeof value === "number" ? value : Number(value & 0xffffn), true);
  } else if (size === 4) {
    frameView.setUint32(offset, typeof value === "number" ? value : Number(value & 0xffff_ffffn), true);
  } else if (typeof value === "bigint") {
    frameView.setBigUint64(offset, value, true);
  } else {
    frameView.setUint32(offset, value, true);
    frameView.setUint32(offset + 4, 0, true);
  }
}

function getSlot(offset: number, size: number): bigint {
  if (size === 8) {
    return frameView.getBigUint64(offset, true);
  }
  return BigInt(size === 4 ? frameView.getUint32(offset, true) : frameView.getUint16(offset, true));
}

/** The selector in a slot of the stack. */
export function selectorIn(slot: bigint): number {
  return Number(BigInt.asUintN(16, slot));
}
