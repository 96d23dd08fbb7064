/** The scalar floating-point operations that `Value` lacks. It has arithmetic and comparisons. */

import type { Overloads } from "./opcodes.ts";
import { Value } from "./value.ts";

const F32_CONST = 0x43;
const F64_CONST = 0x44;
const SATURATING_PREFIX = 0xfc;

export function f32(constant: number): Value {
  const bytes = new DataView(new ArrayBuffer(4));
  bytes.setFloat32(0, constant, true);
  return new Value("f32", [F32_CONST, ...new Uint8Array(bytes.buffer)]);
}

export function f64(constant: number): Value {
  const bytes = new DataView(new ArrayBuffer(8));
  bytes.setFloat64(0, constant, true);
  return new Value("f64", [F64_CONST, ...new Uint8Array(bytes.buffer)]);
}

function sameType(single: number, double: number): (value: Value) => Value {
  return (value) => new Value(value.type, value.overload({ f32: [single], f64: [double] }), value);
}

function conversion(type: Value["type"], overloads: Overloads): (value: Value) => Value {
  return (value) => (value.type === type ? value : new Value(type, value.overload(overloads), value));
}

export const absolute = sameType(0x8b, 0x99);
export const truncated = sameType(0x8f, 0x9d);
/** Ties go to the even integer. */
export const nearest = sameType(0x90, 0x9e);
export const squareRoot = sameType(0x91, 0x9f);

/** From the other float, or from a signed integer. Rounds to nearest. */
export const toF32 = conversion("f32", { i32: [0xb2], i64: [0xb4], f64: [0xb6] });
export const toF64 = conversion("f64", { i32: [0xb7], i64: [0xb9], f32: [0xbb] });

/** Truncates to a signed integer. What is out of range saturates, and NaN gives 0. */
export const truncateToI32 = conversion("i32", { f32: [SATURATING_PREFIX, 0], f64: [SATURATING_PREFIX, 2] });
export const truncateToI64 = conversion("i64", { f32: [SATURATING_PREFIX, 4], f64: [SATURATING_PREFIX, 6] });
