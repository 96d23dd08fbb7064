/** The SSE instructions that work on floating-point numbers. */

import type { Semantics } from "../emit/emitter.ts";
import * as conversions from "../semantics/vector/conversions.ts";
import { type Layout, PD, PS, SD, SS, TWO_SINGLES } from "../semantics/vector/fast-path.ts";
import {
  ADD,
  type Arithmetic,
  approximate,
  calculate,
  DIVIDE,
  dotProduct,
  HORIZONTAL,
  MULTIPLY,
  SQUARE_ROOT,
  SUBTRACT,
  SUBTRACT_AND_ADD,
} from "../semantics/vector/float-arithmetic.ts";
import { compareToFlags, compareToMask, maximum, minimum } from "../semantics/vector/float-comparisons.ts";
import { byPrefix, type Choice, type OpcodeTable } from "./form.ts";
import { Ey, Gy, Kb, type OperandCode, P, Qq, V, Wd, Wq, Wx } from "./operand-codes.ts";
import { only66, sse, sse2, sse3, sse41 } from "./vector-forms.ts";

const { roundToIntegral, toInteger, toIntegers } = conversions;

function allLayouts(name: string, semantics: (layout: Layout) => Semantics, ...more: OperandCode[]): Choice {
  return byPrefix({
    none: sse(`${name}ps`, semantics(PS), [V, Wx, ...more]),
    x66: sse2(`${name}pd`, semantics(PD), [V, Wx, ...more]),
    xF3: sse(`${name}ss`, semantics(SS), [V, Wd, ...more]),
    xF2: sse2(`${name}sd`, semantics(SD), [V, Wq, ...more]),
  });
}

function arithmetic(name: string, operation: Arithmetic): Choice {
  return allLayouts(name, (layout) => calculate(layout, operation));
}

function packedOnly(name: string, semantics: (layout: Layout) => Semantics): Choice {
  return byPrefix({ x66: sse3(`${name}pd`, semantics(PD)), xF2: sse3(`${name}ps`, semantics(PS)) });
}

function toGeneralOrMmx(name: string, rounding: conversions.IntegerRounding): Choice {
  return byPrefix({
    none: sse(`${name}ps2pi`, toIntegers(TWO_SINGLES, rounding), [P, Wq]),
    x66: sse2(`${name}pd2pi`, toIntegers(PD, rounding), [P, Wx]),
    xF3: sse(`${name}ss2si`, toInteger(SS, rounding), [Gy, Wd]),
    xF2: sse2(`${name}sd2si`, toInteger(SD, rounding), [Gy, Wq]),
  });
}

export const VECTOR_FLOAT_TABLE: OpcodeTable = {
  0x0f2a: byPrefix({
    none: sse("cvtpi2ps", conversions.integersToSingles(TWO_SINGLES), [V, Qq]),
    x66: sse2("cvtpi2pd", conversions.integersToDoubles, [V, Qq]),
    xF3: sse("cvtsi2ss", conversions.fromInteger(SS), [V, Ey]),
    xF2: sse2("cvtsi2sd", conversions.fromInteger(SD), [V, Ey]),
  }),
  0x0f2c: toGeneralOrMmx("cvtt", "truncated"),
  0x0f2d: toGeneralOrMmx("cvt", "nearest"),
  0x0f2e: byPrefix({
    none: sse("ucomiss", compareToFlags(SS, "quiet"), [V, Wd]),
    x66: sse2("ucomisd", compareToFlags(SD, "quiet"), [V, Wq]),
  }),
  0x0f2f: byPrefix({
    none: sse("comiss", compareToFlags(SS, "signaling"), [V, Wd]),
    x66: sse2("comisd", compareToFlags(SD, "signaling"), [V, Wq]),
  }),
  0x0f51: arithmetic("sqrt", SQUARE_ROOT),
  0x0f52: byPrefix({
    none: sse("rsqrtps", approximate(PS, "reciprocalRoot")),
    xF3: sse("rsqrtss", approximate(SS, "reciprocalRoot"), [V, Wd]),
  }),
  0x0f53: byPrefix({
    none: sse("rcpps", approximate(PS, "reciprocal")),
    xF3: sse("rcpss", approximate(SS, "reciprocal"), [V, Wd]),
  }),
  0x0f58: arithmetic("add", ADD),
  0x0f59: arithmetic("mul", MULTIPLY),
  0x0f5a: byPrefix({
    none: sse2("cvtps2pd", conversions.singlesToDoubles(TWO_SINGLES), [V, Wq]),
    x66: sse2("cvtpd2ps", conversions.doublesToSingles(PD)),
    xF3: sse2("cvtss2sd", conversions.singlesToDoubles(SS), [V, Wd]),
    xF2: sse2("cvtsd2ss", conversions.doublesToSingles(SD), [V, Wq]),
  }),
  0x0f5b: byPrefix({
    none: sse2("cvtdq2ps", conversions.integersToSingles(PS)),
    x66: sse2("cvtps2dq", toIntegers(PS, "nearest")),
    xF3: sse2("cvttps2dq", toIntegers(PS, "truncated")),
  }),
  0x0f5c: arithmetic("sub", SUBTRACT),
  0x0f5d: allLayouts("min", minimum),
  0x0f5e: arithmetic("div", DIVIDE),
  0x0f5f: allLayouts("max", maximum),
  0x0f7c: packedOnly("hadd", (layout) => calculate(layout, ADD, HORIZONTAL)),
  0x0f7d: packedOnly("hsub", (layout) => calculate(layout, SUBTRACT, HORIZONTAL)),
  0x0fc2: allLayouts("cmp", compareToMask, Kb),
  0x0fd0: packedOnly("addsub", (layout) => calculate(layout, SUBTRACT_AND_ADD)),
  0x0fe6: byPrefix({
    x66: sse2("cvttpd2dq", toIntegers(PD, "truncated")),
    xF3: sse2("cvtdq2pd", conversions.integersToDoubles, [V, Wq]),
    xF2: sse2("cvtpd2dq", toIntegers(PD, "nearest")),
  }),

  0x0f3a08: only66(sse41("roundps", roundToIntegral(PS), [V, Wx, Kb])),
  0x0f3a09: only66(sse41("roundpd", roundToIntegral(PD), [V, Wx, Kb])),
  0x0f3a0a: only66(sse41("roundss", roundToIntegral(SS), [V, Wd, Kb])),
  0x0f3a0b: only66(sse41("roundsd", roundToIntegral(SD), [V, Wq, Kb])),
  0x0f3a40: only66(sse41("dpps", dotProduct(PS), [V, Wx, Kb])),
  0x0f3a41: only66(sse41("dppd", dotProduct(PD), [V, Wx, Kb])),
};
