/** Moves between integers and the lowest lane of a vector. */

import { SIMD_PREFIX } from "./opcodes.ts";
import { Value } from "./value.ts";

const I64X2_EXTRACT_LANE_0 = [SIMD_PREFIX, 0x1d, 0];
const I32X4_REPLACE_LANE_0 = [SIMD_PREFIX, 0x1c, 0];
const V128_ZERO = [SIMD_PREFIX, 0x0c, ...new Uint8Array(16)];

export function lowQuadword(vector: Value): Value {
  return new Value("i64", I64X2_EXTRACT_LANE_0, [vector]);
}

/** A vector of an i32 and zeros. */
export function fromDoubleword(value: Value): Value {
  return new Value("v128", I32X4_REPLACE_LANE_0, [new Value("v128", V128_ZERO), value]);
}
