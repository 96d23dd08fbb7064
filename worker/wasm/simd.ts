/** The fixed-width SIMD instructions of WebAssembly 2.0, by shape. `Value` itself has and, or and xor. */

import { type Encoding, SIMD_PREFIX, type ValueType } from "./opcodes.ts";
import { i32, Value } from "./value.ts";

export type Unary = (value: Value) => Value;
export type Binary = (left: Value, right: Value) => Value;
/** The count is an i32, taken modulo the width of a lane. */
export type Shift = (value: Value, count: Value | number) => Value;

const VECTOR_BYTES = 16;
const CONSTANT = 0x0c;
const SHUFFLE = 0x0d;

/** The opcode after the prefix is in LEB128, where a second byte holds bit 7. */
function encode(opcode: number): Encoding {
  return opcode < 0x80 ? [SIMD_PREFIX, opcode] : [SIMD_PREFIX, opcode, 1];
}

function unary(opcode: number, result: ValueType = "v128"): Unary {
  const encoding = encode(opcode);
  return (value) => new Value(result, encoding, value);
}

function binary(opcode: number): Binary {
  const encoding = encode(opcode);
  return (left, right) => new Value("v128", encoding, left, right);
}

function shift(opcode: number): Shift {
  const operation = binary(opcode);
  return (value, count) => operation(value, typeof count === "number" ? i32(count) : count);
}

export interface Lanes {
  /** Of one lane, in bytes. */
  readonly size: number;
  readonly count: number;
  readonly splat: Unary;
  /** Narrow integers are extended with zeros. */
  readonly extract: (vector: Value, lane: number) => Value;
  readonly replace: (vector: Value, lane: number, scalar: Value) => Value;
}

/** In every shape, the opcode of `replace_lane` follows that of `extract_lane`. */
function lanes(size: number, scalarType: ValueType, splat: number, extract: number): Lanes {
  return {
    size,
    count: VECTOR_BYTES / size,
    splat: unary(splat),
    extract: (vector, lane) => new Value(scalarType, [SIMD_PREFIX, extract, lane], vector),
    replace: (vector, lane, scalar) => new Value("v128", [SIMD_PREFIX, extract + 1, lane], vector, scalar),
  };
}

// The shapes repeat each family of operations at the same distances from a first opcode.

type Named<Names extends string, Operation> = Readonly<Record<Names, Operation>>;

type IntegerArithmetic = Named<"absolute" | "negate" | "signs", Unary> &
  Named<"shiftLeft" | "shiftRightSigned" | "shiftRight", Shift> &
  Named<"add" | "subtract", Binary>;

function integerArithmetic(first: number): IntegerArithmetic {
  return {
    absolute: unary(first),
    negate: unary(first + 0x01),
    signs: unary(first + 0x04, "i32"),
    shiftLeft: shift(first + 0x0b),
    shiftRightSigned: shift(first + 0x0c),
    shiftRight: shift(first + 0x0d),
    add: binary(first + 0x0e),
    subtract: binary(first + 0x11),
  };
}

type Comparisons = Named<"equal" | "less" | "greater" | "lessOrEqual", Binary>;

function integerComparisons(first: number): Comparisons & Named<"belowOrEqual", Binary> {
  return {
    equal: binary(first),
    less: binary(first + 2),
    greater: binary(first + 4),
    lessOrEqual: binary(first + 6),
    belowOrEqual: binary(first + 7),
  };
}

type FloatComparisons = Comparisons & Named<"notEqual", Binary>;

function floatComparisons(first: number): FloatComparisons {
  return {
    equal: binary(first),
    notEqual: binary(first + 1),
    less: binary(first + 2),
    greater: binary(first + 3),
    lessOrEqual: binary(first + 4),
  };
}

type Extremes = Named<"minimum" | "minimumUnsigned" | "maximum" | "maximumUnsigned", Binary>;

function extremes(first: number): Extremes {
  return {
    minimum: binary(first),
    minimumUnsigned: binary(first + 1),
    maximum: binary(first + 2),
    maximumUnsigned: binary(first + 3),
  };
}

type Saturating = Named<`${"narrow" | "addSaturating" | "subtractSaturating"}${"" | "Unsigned"}`, Binary>;

/** `narrow` packs two vectors of signed lanes twice as wide. */
function saturating(first: number): Saturating {
  return {
    narrow: binary(first),
    narrowUnsigned: binary(first + 0x01),
    addSaturating: binary(first + 0x0a),
    addSaturatingUnsigned: binary(first + 0x0b),
    subtractSaturating: binary(first + 0x0d),
    subtractSaturatingUnsigned: binary(first + 0x0e),
  };
}

type Widening = Named<"extendLow" | "extendLowUnsigned", Unary> &
  Named<"multiply" | `multiply${"Low" | "High"}${"" | "Unsigned"}`, Binary>;

/** Besides `multiply`, these take the low or high half of vectors whose lanes are half as wide. */
function widening(first: number): Widening {
  return {
    extendLow: unary(first),
    extendLowUnsigned: unary(first + 0x02),
    multiply: binary(first + 0x0e),
    multiplyLow: binary(first + 0x15),
    multiplyHigh: binary(first + 0x16),
    multiplyLowUnsigned: binary(first + 0x17),
    multiplyHighUnsigned: binary(first + 0x18),
  };
}

type FloatArithmetic = Named<"absolute" | "squareRoot", Unary> &
  Named<"add" | "subtract" | "multiply" | "divide" | "pseudoMinimum" | "pseudoMaximum", Binary>;

/** The pseudo-minimum and pseudo-maximum give the left operand unless the right one beats it. */
function floatArithmetic(first: number): FloatArithmetic {
  return {
    absolute: unary(first),
    squareRoot: unary(first + 0x03),
    add: binary(first + 0x04),
    subtract: binary(first + 0x05),
    multiply: binary(first + 0x06),
    divide: binary(first + 0x07),
    pseudoMinimum: binary(first + 0x0a),
    pseudoMaximum: binary(first + 0x0b),
  };
}

/** Comparisons fill each lane with ones or zeros. `signs` gathers the lanes' top bits in an i32. */
export type IntegerLanes = Lanes & IntegerArithmetic & Comparisons;

export type FloatLanes = Lanes &
  FloatArithmetic &
  FloatComparisons &
  Named<"ceiling" | "floor" | "truncated" | "nearest" | "fromI32" | "truncateToI32", Unary>;

export const I8X16 = {
  ...lanes(1, "i32", 0x0f, 0x16),
  ...integerComparisons(0x23),
  ...integerArithmetic(0x60),
  ...saturating(0x65),
  ...extremes(0x76),
  average: binary(0x7b),
  /** Picks the left operand's bytes by the right one's. An index above 15 gives 0. */
  swizzle: binary(0x0e),
};

export const I16X8 = {
  ...lanes(2, "i32", 0x10, 0x19),
  ...integerComparisons(0x2d),
  ...integerArithmetic(0x80),
  ...saturating(0x85),
  ...widening(0x87),
  ...extremes(0x96),
  average: binary(0x9b),
  addPairsUnsigned: unary(0x7d),
  multiplyQ15: binary(0x82),
};

export const I32X4 = {
  ...lanes(4, "i32", 0x11, 0x1b),
  ...integerComparisons(0x37),
  ...integerArithmetic(0xa0),
  ...widening(0xa7),
  ...extremes(0xb6),
  addPairsUnsigned: unary(0x7f),
  dotProduct: binary(0xba),
};

export const I64X2 = {
  ...lanes(8, "i64", 0x12, 0x1d),
  ...integerArithmetic(0xc0),
  ...widening(0xc7),
  equal: binary(0xd6),
  less: binary(0xd8),
  greater: binary(0xd9),
  lessOrEqual: binary(0xda),
};

export const F32X4 = {
  ...lanes(4, "f32", 0x13, 0x1f),
  ...floatComparisons(0x41),
  ...floatArithmetic(0xe0),
  ceiling: unary(0x67),
  floor: unary(0x68),
  truncated: unary(0x69),
  nearest: unary(0x6a),
  truncateToI32: unary(0xf8),
  fromI32: unary(0xfa),
  /** Into the low two lanes. The others become zero. */
  fromF64: unary(0x5e),
};

/** Conversions take or give the low two of four lanes, and clear the others. */
export const F64X2 = {
  ...lanes(8, "f64", 0x14, 0x21),
  ...floatComparisons(0x47),
  ...floatArithmetic(0xec),
  ceiling: unary(0x74),
  floor: unary(0x75),
  truncated: unary(0x7a),
  nearest: unary(0x94),
  truncateToI32: unary(0xfc),
  fromI32: unary(0xfe),
  fromF32: unary(0x5f),
};

const BIT_SELECT = encode(0x52);

export const V128 = {
  not: unary(0x4d),
  /** The left operand's bits that the right one lacks. */
  andNot: binary(0x4f),
  isNonZero: unary(0x53, "i32"),
  select: (mask: Value, whenSet: Value, whenClear: Value): Value =>
    new Value("v128", BIT_SELECT, whenSet, whenClear, mask),
};

/** A constant, from the bits of each lane. */
export function vectorOf(shape: Lanes, bitsOfLane: (lane: number) => number | bigint): Value {
  const encoding = [SIMD_PREFIX, CONSTANT];
  for (let lane = 0; lane < shape.count; lane++) {
    const bits = BigInt(bitsOfLane(lane));
    for (let byte = 0; byte < shape.size; byte++) {
      encoding.push(Number(BigInt.asUintN(8, bits >> BigInt(8 * byte))));
    }
  }
  return new Value("v128", encoding);
}

export function filledWith(shape: Lanes, bits: number | bigint): Value {
  return vectorOf(shape, () => bits);
}

const ZERO = [SIMD_PREFIX, CONSTANT, ...new Uint8Array(VECTOR_BYTES)];

export function zeroVector(): Value {
  return new Value("v128", ZERO);
}

/** `sourceOfLane` numbers the lanes of `left` from 0, and those of `right` from `shape.count`. */
export function shuffle(
  shape: Lanes,
  left: Value,
  right: Value,
  sourceOfLane: (lane: number) => number,
): Value {
  const encoding = [SIMD_PREFIX, SHUFFLE];
  for (let lane = 0; lane < shape.count; lane++) {
    const start = sourceOfLane(lane) * shape.size;
    for (let byte = 0; byte < shape.size; byte++) {
      encoding.push(start + byte);
    }
  }
  return new Value("v128", encoding, left, right);
}

/** A shuffle of one vector. */
export function permute(shape: Lanes, vector: Value, sourceOfLane: (lane: number) => number): Value {
  return shuffle(shape, vector, vector, sourceOfLane);
}
