/** Aims an instruction's memory operands and branches at the places worth testing. */

import { PAGE_SIZE } from "../../../bus/layout.ts";
import { CS, FS } from "../../state.ts";
import { CODE, DATA, type Environment, READ_ONLY } from "./address-space.ts";
import type { Access, Disassembly, GeneralRegister } from "./iced.ts";
import type { Random } from "./random.ts";
import { GENERAL, type Patch, type Snapshot } from "./snapshot.ts";

/** Between two writable pages, before a read-only one, at each unmapped one, and at two segments' limits. */
const BOUNDARIES = [
  DATA.start + PAGE_SIZE,
  DATA.start + PAGE_SIZE,
  DATA.start + PAGE_SIZE,
  READ_ONLY.start,
  READ_ONLY.start,
  READ_ONLY.end,
  DATA.start,
  DATA.start + 0x100,
  DATA.end - 0x100,
];

const STACK_ENTRY_SIZE = 8;

export const NON_CANONICAL = 0x0123_0000_0000_0000n;

/**
 * Forms of which the vendors access different numbers of bytes, and so fault at different addresses: a
 * selector on the stack, MOVSXD of a word, and the bytes that a mask leaves out.
 */
const UNCERTAIN_EXTENT = /^((Push|Pop)[dq]_.S$|Movsxd_r16|Maskmov)/;

/** A linear address for an instruction's memory operand. */
export function dataAddress(random: Random, { name, dataSize }: Disassembly): number {
  const size = dataSize || STACK_ENTRY_SIZE;
  const address =
    random.oneIn(4) && !UNCERTAIN_EXTENT.test(name)
      ? random.pick(BOUNDARIES) - random.between(-2, size + 2)
      : random.between(DATA.start + 0x200, DATA.end - 0x400);
  const isAligned = size >= 16 ? !random.oneIn(5) : random.oneIn(3);
  return isAligned ? address & -Math.min(1 << (31 - Math.clz32(size | 1)), 16) : address;
}

/** An offset in the code segment: an INT3 clear of the instruction under test, or rarely no code at all. */
export function branchTarget(random: Random, { segments }: Environment): number {
  const address = random.oneIn(8)
    ? random.pick([DATA.start, CODE.end, READ_ONLY.end + 0x800])
    : random.pick([CODE.start, CODE.end - 0x100]) + random.below(0x100);
  return address - segments[CS].base;
}

export function segmentBase({ bits, segments }: Environment, segment: number): bigint {
  return bits === 64 && segment < FS ? 0n : BigInt(segments[segment].base);
}

export function readRegister(snapshot: Snapshot, register: GeneralRegister | undefined): bigint {
  if (!register) {
    return 0n;
  }
  return BigInt.asUintN(register.bits, snapshot.register(register.index) >> (register.isHighByte ? 8n : 0n));
}

/** Leaves the bits above the register as they are, since an instruction must ignore them. */
export function writeRegister(snapshot: Snapshot, { index, bits }: GeneralRegister, value: bigint): void {
  const upper = (snapshot.register(index) >> BigInt(bits)) << BigInt(bits);
  snapshot.set(GENERAL[index], upper | BigInt.asUintN(bits, value));
}

export function linearAddress(access: Access, snapshot: Snapshot, environment: Environment): bigint {
  const { base, index, scale, displacement, segment } = access;
  const sum = readRegister(snapshot, base) + readRegister(snapshot, index) * scale + displacement;
  const offset = BigInt.asUintN((base ?? index)?.bits ?? 64, sum);
  return BigInt.asUintN(Math.max(environment.bits, 32), segmentBase(environment, segment) + offset);
}

/** Sets a register so that the access lands on `target`, or as near as its scale allows. */
export function aim(access: Access, target: bigint, snapshot: Snapshot, environment: Environment): void {
  const { base, index, scale, displacement, segment } = access;
  const wanted = target - segmentBase(environment, segment) - displacement;
  if (base && base.index !== index?.index) {
    writeRegister(snapshot, base, wanted - readRegister(snapshot, index) * scale);
  } else if (index) {
    writeRegister(snapshot, index, BigInt.asUintN(index.bits, wanted) / (base ? scale + 1n : scale));
  }
}

/** The part of `bytes` at `address` that falls in writable data. */
export function patchData(address: bigint, bytes: Uint8Array): Patch[] {
  const start = Math.max(Number(address), DATA.start);
  const end = Math.min(Number(address) + bytes.length, DATA.end);
  const skipped = start - Number(address);
  return start < end ? [{ address: start, bytes: bytes.subarray(skipped, skipped + end - start) }] : [];
}
