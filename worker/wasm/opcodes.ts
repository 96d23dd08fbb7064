/** Binary encodings, from chapter 5 of the WebAssembly 2.0 specification and the tail-call proposal. */

export type ValueType = "i32" | "i64" | "f32" | "f64" | "v128";
export type Encoding = readonly number[];

export const TYPE_CODES: Record<ValueType, number> = {
  i32: 0x7f,
  i64: 0x7e,
  f32: 0x7d,
  f64: 0x7c,
  v128: 0x7b,
};
export const NO_RESULT = 0x40;
export const SIMD_PREFIX = 0xfd;

export const OPCODE = {
  unreachable: 0x00,
  block: 0x02,
  loop: 0x03,
  if: 0x04,
  else: 0x05,
  end: 0x0b,
  branch: 0x0c,
  branchIf: 0x0d,
  branchTable: 0x0e,
  return: 0x0f,
  call: 0x10,
  callIndirect: 0x11,
  tailCall: 0x12,
  tailCallIndirect: 0x13,
  drop: 0x1a,
  select: 0x1b,
  localGet: 0x20,
  localSet: 0x21,
  localTee: 0x22,
  i32Const: 0x41,
  i64Const: 0x42,
} as const;

export type Overloads = Partial<Record<ValueType, Encoding>>;

function integer(i32: number, i64: number): Overloads {
  return { i32: [i32], i64: [i64] };
}

function float(f32: number, f64: number): Overloads {
  return { f32: [f32], f64: [f64] };
}

function vector(opcode: number): Overloads {
  return { v128: [SIMD_PREFIX, opcode] };
}

/** Operations by the type of their operands. On floats, the signed comparisons are the only ones. */
export const OPERATIONS = {
  isZero: integer(0x45, 0x50),
  equal: { ...integer(0x46, 0x51), ...float(0x5b, 0x61) },
  notEqual: { ...integer(0x47, 0x52), ...float(0x5c, 0x62) },
  less: { ...integer(0x48, 0x53), ...float(0x5d, 0x63) },
  below: integer(0x49, 0x54),
  greater: { ...integer(0x4a, 0x55), ...float(0x5e, 0x64) },
  above: integer(0x4b, 0x56),
  lessOrEqual: { ...integer(0x4c, 0x57), ...float(0x5f, 0x65) },
  belowOrEqual: integer(0x4d, 0x58),
  greaterOrEqual: { ...integer(0x4e, 0x59), ...float(0x60, 0x66) },
  aboveOrEqual: integer(0x4f, 0x5a),
  leadingZeros: integer(0x67, 0x79),
  trailingZeros: integer(0x68, 0x7a),
  countOnes: integer(0x69, 0x7b),
  add: { ...integer(0x6a, 0x7c), ...float(0x92, 0xa0) },
  subtract: { ...integer(0x6b, 0x7d), ...float(0x93, 0xa1) },
  multiply: { ...integer(0x6c, 0x7e), ...float(0x94, 0xa2) },
  divide: { ...integer(0x6d, 0x7f), ...float(0x95, 0xa3) },
  divideUnsigned: integer(0x6e, 0x80),
  remainder: integer(0x6f, 0x81),
  remainderUnsigned: integer(0x70, 0x82),
  and: { ...integer(0x71, 0x83), ...vector(0x4e) },
  or: { ...integer(0x72, 0x84), ...vector(0x50) },
  xor: { ...integer(0x73, 0x85), ...vector(0x51) },
  shiftLeft: integer(0x74, 0x86),
  shiftRightSigned: integer(0x75, 0x87),
  shiftRight: integer(0x76, 0x88),
  rotateLeft: integer(0x77, 0x89),
  rotateRight: integer(0x78, 0x8a),
  signExtend8: integer(0xc0, 0xc2),
  signExtend16: integer(0xc1, 0xc3),
} satisfies Record<string, Overloads>;

export const WRAP: Encoding = [0xa7];
export const EXTEND_SIGNED: Encoding = [0xac];
export const EXTEND_UNSIGNED: Encoding = [0xad];
export const SELECT: Encoding = [OPCODE.select];

/** How a value is kept in memory. Narrow integers load as zero-extended i32; `v32` and `v64` as v128. */
export type Storage = "u8" | "u16" | "i32" | "i64" | "f32" | "f64" | "v128";
export type LoadKind = Storage | "s32" | "v32" | "v64";

/** The alignment that every access claims. */
export const BYTE_ALIGNED = 0;

export const LOADS: Record<LoadKind, { readonly type: ValueType; readonly encoding: Encoding }> = {
  u8: { type: "i32", encoding: [0x2d] },
  u16: { type: "i32", encoding: [0x2f] },
  i32: { type: "i32", encoding: [0x28] },
  i64: { type: "i64", encoding: [0x29] },
  s32: { type: "i64", encoding: [0x34] },
  f32: { type: "f32", encoding: [0x2a] },
  f64: { type: "f64", encoding: [0x2b] },
  v128: { type: "v128", encoding: [SIMD_PREFIX, 0x00] },
  v32: { type: "v128", encoding: [SIMD_PREFIX, 0x5c] },
  v64: { type: "v128", encoding: [SIMD_PREFIX, 0x5d] },
};

export const STORES: Record<Storage, Overloads> = {
  u8: integer(0x3a, 0x3c),
  u16: integer(0x3b, 0x3d),
  i32: integer(0x36, 0x3e),
  i64: { i64: [0x37] },
  f32: { f32: [0x38] },
  f64: { f64: [0x39] },
  v128: vector(0x0b),
};
