import fc from "fast-check";
import { describe, expect, test } from "vitest";
import * as elementary from "./elementary.ts";
import { ALL_EXCEPTIONS, Environment, EXCEPTION, ROUNDING } from "./environment.ts";
import { DOUBLE, EXTENDED, type Float, fromInteger, pack, SINGLE, unpack } from "./format.ts";
import { add, compare, convert, divide, multiply, squareRoot, subtract, toInteger } from "./soft-float.ts";

const RUNS = { seed: 1, numRuns: 2000 };
const { INEXACT, INVALID, OVERFLOW, UNDERFLOW } = EXCEPTION;

function environment(rounding: number = ROUNDING.NEAREST, nanRule: "first" | "larger" = "first") {
  return new Environment({ rounding, masks: ALL_EXCEPTIONS, nanRule });
}

function fromNumber(number: number) {
  return unpack(DOUBLE, new BigUint64Array(Float64Array.of(number).buffer)[0]);
}

function toNumber(value: Float) {
  return new Float64Array(BigUint64Array.of(pack(DOUBLE, convert(environment(), DOUBLE, value))).buffer)[0];
}

describe("agrees with JavaScript's doubles", () => {
  const double = fc.oneof(fc.double(), fc.double({ min: -8, max: 8 }), fc.integer());

  test.for([
    ["add", add, (left: number, right: number) => left + right],
    ["subtract", subtract, (left: number, right: number) => left - right],
    ["multiply", multiply, (left: number, right: number) => left * right],
    ["divide", divide, (left: number, right: number) => left / right],
  ] as const)("%s", ([, operation, expected]) => {
    const agrees = fc.property(double, double, (left, right) => {
      expect(toNumber(operation(environment(), DOUBLE, fromNumber(left), fromNumber(right)))).toBe(
        expected(left, right),
      );
    });
    fc.assert(agrees, RUNS);
  });

  test("square root, narrowing and comparison", () => {
    const agrees = fc.property(double, double, (left, right) => {
      expect(toNumber(squareRoot(environment(), DOUBLE, fromNumber(left)))).toBe(Math.sqrt(left));
      expect(toNumber(convert(environment(), SINGLE, fromNumber(left)))).toBe(Math.fround(left));
      const ordering = compare(environment(), fromNumber(left), fromNumber(right), "quiet");
      expect([ordering === "less", ordering === "equal", ordering === "greater"]).toEqual([
        left < right,
        left === right,
        left > right,
      ]);
    });
    fc.assert(agrees, RUNS);
  });
});

test.for([
  [ROUNDING.NEAREST, 2n, -2n, Infinity],
  [ROUNDING.DOWN, 2n, -3n, Number.MAX_VALUE],
  [ROUNDING.UP, 3n, -2n, Infinity],
  [ROUNDING.TOWARD_ZERO, 2n, -2n, Number.MAX_VALUE],
] as const)("rounds ties and overflows in mode %i", ([rounding, positive, negative, overflowed]) => {
  const shared = environment(rounding);
  expect([2.5, -2.5].map((tie) => toInteger(shared, fromNumber(tie), 32))).toEqual([positive, negative]);
  expect(toNumber(convert(shared, DOUBLE, fromInteger(1n, 1024)))).toBe(overflowed);
  expect(shared.flags).toBe(OVERFLOW | INEXACT);
});

test.for([
  [25n, INEXACT],
  [24n, INEXACT | UNDERFLOW],
] as const)("judges tininess after rounding: %s ones below the smallest normal", ([ones, flags]) => {
  const shared = environment();
  expect(toNumber(convert(shared, SINGLE, fromInteger((1n << ones) - 1n, -126 - Number(ones))))).toBe(
    2 ** -126,
  );
  expect(shared.flags).toBe(flags);
});

test.for([
  ["first", 0x7fc0_0001n],
  ["larger", 0x7fc0_0002n],
] as const)("picks the %s NaN", ([rule, expected]) => {
  const shared = environment(ROUNDING.NEAREST, rule);
  expect(pack(SINGLE, add(shared, SINGLE, unpack(SINGLE, 0x7f80_0001n), unpack(SINGLE, 0x7fc0_0002n)))).toBe(
    expected,
  );
  expect(shared.flags).toBe(INVALID);
});

describe("elementary functions", () => {
  test("give π to 64 bits", () => {
    expect(pack(EXTENDED, convert(environment(), EXTENDED, elementary.PI))).toBe(0x4000_c90f_daa2_2168_c235n);
  });

  test("reduce by the x87's π, so that the sine of the nearest number to π is a power of two", () => {
    expect(toNumber(elementary.sine(unpack(EXTENDED, 0x4000_c90f_daa2_2168_c235n)))).toBe(-(2 ** -64));
  });

  test.for([
    ["sine", elementary.sine, Math.sin],
    ["cosine", elementary.cosine, Math.cos],
    ["tangent", elementary.tangent, Math.tan],
    ["log2", elementary.log2, Math.log2],
    ["exp2MinusOne", elementary.exp2MinusOne, (x: number) => Math.expm1(x * Math.LN2)],
    ["angleOf", (y: Float) => elementary.angleOf(fromNumber(-0.5), y), (y: number) => Math.atan2(y, -0.5)],
  ] as const)("%s agrees with Math", ([, compute, expected]) => {
    for (const x of [1e-200, 1e-9, 0.1, 0.49, 0.5, 0.75, 0.999]) {
      expect(toNumber(compute(fromNumber(x))) / expected(x)).toBeCloseTo(1, 14);
    }
  });
});
