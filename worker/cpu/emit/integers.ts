/** Guest integers of 1, 2 and 4 bytes are zero-extended i32 values; those of 8 bytes are i64. */

import type { Storage } from "../../wasm/opcodes.ts";
import { i32, i64, type Value } from "../../wasm/value.ts";
import { LINEAR_ADDRESS_BITS } from "../architecture.ts";

export const INTEGER_STORAGE: Record<number, Storage> = { 1: "u8", 2: "u16", 4: "i32", 8: "i64" };

export function integer(size: number, constant: number | bigint): Value {
  return size === 8 ? i64(constant) : resize(i32(constant), size);
}

/** Cuts or zero-extends to `size` bytes. */
export function resize(value: Value, size: number): Value {
  if (size === 8) {
    return value.toI64();
  }
  return size === 4 ? value.toI32() : value.toI32().and((1 << (8 * size)) - 1);
}

/** Fills the rest of the value's own type with its sign. */
export function signed(value: Value, size: number): Value {
  if (size > 2) {
    return value;
  }
  if (value.known !== undefined) {
    const unused = 32 - 8 * size;
    return i32((value.known << unused) >> unused);
  }
  return size === 1 ? value.signExtend8() : value.signExtend16();
}

export function signExtend(value: Value, from: number, to: number): Value {
  return to === 8 ? signed(value, from).toI64Signed() : resize(signed(value, from), to);
}

/** The sign, as an i32 of 0 or 1. */
export function signOf(value: Value, size: number): Value {
  return signed(value, size).less(0);
}

/** The low 32 bits of an i64, as an i64. */
export function lowHalf(value: Value): Value {
  return value.toI32().toI64();
}

export function isNotCanonical(address: Value): Value {
  const unused = 64 - LINEAR_ADDRESS_BITS;
  return address.shiftLeft(unused).shiftRightSigned(unused).notEqual(address);
}
