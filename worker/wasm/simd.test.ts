import loadWabt from "wabt";
import { describe, expect, it } from "vitest";
import { ModuleBuilder } from "./module.ts";
import type { ValueType } from "./opcodes.ts";
import { routine } from "./routine.ts";
import { F32X4, F64X2, I8X16, I16X8, I32X4, I64X2, shuffle, V128, vectorOf } from "./simd.ts";
import type { Value } from "./value.ts";

const wabt = await loadWabt();

/** The instruction that `operation` ends in, as wabt reads it from a module that the engine finds valid. */
function disassemble(parameters: ValueType[], operation: (...operands: Value[]) => Value): string {
  const built = routine(
    "subject",
    { parameters },
    (code, ...operands) => void code.compute(operation(...operands)),
  );
  const bytes = new ModuleBuilder([built]).build();
  expect(WebAssembly.validate(bytes)).toBe(true);
  const module = wabt.readWasm(bytes.slice(), { threads: true });
  const instructions = module.toText({}).match(/(?<=^ +)(v128|[if]\d+x\d+)\.[^\n)]*/gm);
  module.destroy();
  return instructions?.at(-1) ?? "";
}

/** `$` stands for the shape whose lanes are half as wide, or for `narrow` twice as wide. */
const MNEMONICS: Record<string, string> = {
  absolute: "abs",
  negate: "neg",
  signs: "bitmask",
  shiftLeft: "shl",
  shiftRightSigned: "shr_s",
  shiftRight: "shr_u",
  add: "add",
  subtract: "sub",
  multiply: "mul",
  divide: "div",
  equal: "eq",
  notEqual: "ne",
  less: "lt_s",
  greater: "gt_s",
  lessOrEqual: "le_s",
  belowOrEqual: "le_u",
  minimum: "min_s",
  minimumUnsigned: "min_u",
  maximum: "max_s",
  maximumUnsigned: "max_u",
  narrow: "narrow_$_s",
  narrowUnsigned: "narrow_$_u",
  addSaturating: "add_sat_s",
  addSaturatingUnsigned: "add_sat_u",
  subtractSaturating: "sub_sat_s",
  subtractSaturatingUnsigned: "sub_sat_u",
  extendLow: "extend_low_$_s",
  extendLowUnsigned: "extend_low_$_u",
  multiplyLow: "extmul_low_$_s",
  multiplyHigh: "extmul_high_$_s",
  multiplyLowUnsigned: "extmul_low_$_u",
  multiplyHighUnsigned: "extmul_high_$_u",
  average: "avgr_u",
  swizzle: "swizzle",
  addPairsUnsigned: "extadd_pairwise_$_u",
  multiplyQ15: "q15mulr_sat_s",
  dotProduct: "dot_$_s",
  squareRoot: "sqrt",
  pseudoMinimum: "pmin",
  pseudoMaximum: "pmax",
  ceiling: "ceil",
  floor: "floor",
  truncated: "trunc",
  nearest: "nearest",
};

const SHAPES = [
  { name: "i8x16", shape: I8X16, scalar: "i32", wider: "i16x8" },
  { name: "i16x8", shape: I16X8, scalar: "i32", wider: "i32x4", narrower: "i8x16" },
  { name: "i32x4", shape: I32X4, scalar: "i32", narrower: "i16x8" },
  { name: "i64x2", shape: I64X2, scalar: "i64", narrower: "i32x4" },
  { name: "f32x4", shape: F32X4, scalar: "f32" },
  { name: "f64x2", shape: F64X2, scalar: "f64" },
];

const TESTED_APART = /^(size|count|splat|extract|replace|from.*|truncateToI32)$/;

describe.each(SHAPES)("$name", ({ name, shape, scalar, wider, narrower }) => {
  it("encodes each operation", () => {
    for (const [key, operation] of Object.entries(shape).filter(([each]) => !TESTED_APART.test(each))) {
      const mnemonic = MNEMONICS[key].replace("$", String(key.startsWith("narrow") ? wider : narrower));
      const expected = name.startsWith("f") ? mnemonic.replace(/_s$/, "") : mnemonic;
      const second = key.startsWith("shift") ? "i32" : "v128";
      expect(disassemble(["v128", second], operation as () => Value), key).toBe(`${name}.${expected}`);
    }
  });

  it("encodes access to lanes", () => {
    const type = scalar as ValueType;
    const extension = shape.size < 4 ? "_u" : "";
    expect(disassemble([type], shape.splat)).toBe(`${name}.splat`);
    expect(disassemble(["v128"], (vector) => shape.extract(vector, 1))).toBe(
      `${name}.extract_lane${extension} 1`,
    );
    expect(disassemble(["v128", type], (vector, lane) => shape.replace(vector, 1, lane))).toBe(
      `${name}.replace_lane 1`,
    );
  });
});

it.each([
  ["f32x4.convert_i32x4_s", F32X4.fromI32],
  ["f32x4.demote_f64x2_zero", F32X4.fromF64],
  ["i32x4.trunc_sat_f32x4_s", F32X4.truncateToI32],
  ["f64x2.convert_low_i32x4_s", F64X2.fromI32],
  ["f64x2.promote_low_f32x4", F64X2.fromF32],
  ["i32x4.trunc_sat_f64x2_s_zero", F64X2.truncateToI32],
  ["v128.not", V128.not],
  ["v128.andnot", V128.andNot],
  ["v128.any_true", V128.isNonZero],
  ["v128.bitselect", V128.select],
])("encodes %s", (expected, operation) => {
  expect(disassemble(["v128", "v128", "v128"], operation)).toBe(expected);
});

it("lays constants and shuffles out by lane", () => {
  expect(disassemble([], () => vectorOf(I64X2, (lane) => (lane ? -2 : 0x1_0000_0003n)))).toBe(
    "v128.const i32x4 0x00000003 0x00000001 0xfffffffe 0xffffffff",
  );
  expect(
    disassemble(["v128", "v128"], (left, right) => shuffle(I64X2, left, right, (lane) => 3 - 2 * lane)),
  ).toBe("i8x16.shuffle 24 25 26 27 28 29 30 31 8 9 10 11 12 13 14 15");
});
