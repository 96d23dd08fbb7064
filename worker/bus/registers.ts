import type { AccessSize } from "./processor.ts";

export type { AccessSize };

/** A block of registers. Offsets count from its start, and values are unsigned and little-endian. */
export interface RegisterBlock {
  /** Set it to have wider accesses split into bytes, lowest first, as on the ISA bus. */
  readonly byteWide?: boolean;
  read(offset: number, size: AccessSize): number;
  write(offset: number, value: number, size: AccessSize): void;
}

/** An access goes whole to the device that owns its first port, even if it runs past the device's last. */
export interface PortDevice extends RegisterBlock {
  /**
   * For a device of one port: many accesses at once, as by REP INS and REP OUTS. They return how many bytes they
   * moved, in whole accesses. After none, the processor makes a single access.
   */
  readString?(target: Uint8Array, size: AccessSize): number;
  writeString?(source: Uint8Array, size: AccessSize): number;
}

/** An access may be unaligned, but lies wholly inside the device's region. */
export type MmioDevice = RegisterBlock;

/** A range that can be placed in an address space. It starts unmapped. */
export interface Mapping {
  readonly name: string;
  readonly size: number;
  readonly base: number | undefined;
  /** `undefined` unmaps it. */
  moveTo(base: number | undefined): this;
}

export function allOnes(size: AccessSize): number {
  return 0xffff_ffff >>> (32 - 8 * size);
}

/** The part of a 32-bit register that an access at `offset` sees. */
export function extractLanes(register: number, offset: number, size: AccessSize): number {
  return ((register >>> (8 * (offset & 3))) & allOnes(size)) >>> 0;
}

/** A 32-bit register after a write to a part of it. */
export function mergeLanes(register: number, offset: number, value: number, size: AccessSize): number {
  const shift = 8 * (offset & 3);
  const mask = allOnes(size) << shift;
  return ((register & ~mask) | ((value << shift) & mask)) >>> 0;
}

/** Bytes past the end read as zero. */
export function readLittleEndian(bytes: Uint8Array, offset: number, size: AccessSize): number {
  let value = 0;
  for (let index = 0; index < size; index++) value |= bytes[offset + index] << (8 * index);
  return value >>> 0;
}

/** Bytes past the end are dropped. */
export function writeLittleEndian(bytes: Uint8Array, offset: number, value: number, size: AccessSize): void {
  for (let index = 0; index < size; index++) bytes[offset + index] = value >>> (8 * index);
}
