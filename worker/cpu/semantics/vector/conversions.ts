/** SSE's conversions between integers, singles and doubles. `fast-path.ts` explains the tests. */

import * as scalar from "../../../wasm/floats.ts";
import { F32X4, F64X2, filledWith, I32X4, I64X2, V128, zeroVector } from "../../../wasm/simd.ts";
import type { Value } from "../../../wasm/value.ts";
import type { Semantics } from "../../emit/emitter.ts";
import type { Helper } from "../../emit/helper.ts";
import { constantOf } from "../../emit/operand.ts";
import { DOUBLE, maximumExponent, minimumExponent, SINGLE } from "../../float/format.ts";
import * as exactly from "../../float/sse-operations.ts";
import {
  computeExactly,
  type Layout,
  lanesIn,
  merge,
  nanOrDenormal,
  needsExactPath,
  outsideRange,
  powerOfTwo,
  storeOutcome,
} from "./fast-path.ts";
import { hasNewHazard } from "./flagged-path.ts";
import { mapping } from "./lanes.ts";

export type IntegerRounding = "truncated" | "nearest";

/** In the order of an RC field. */
const ROUNDINGS = ["nearest", "floor", "ceiling", "truncated"] as const;

function byIntegerSize(make: (size: number) => Helper): Record<number, Helper> {
  return { 4: make(4), 8: make(8) };
}

/** CVTSI2SS and CVTSI2SD. */
export function fromInteger(layout: Layout): Semantics {
  const { format, floats } = layout;
  const exact = exactly.fromIntegers(layout, 8);
  const convert = format === SINGLE ? scalar.toF32 : scalar.toF64;
  return (cpu, target, source) => {
    const integer = cpu.load(source);
    const left = cpu.loadVector(target);
    const result = floats.replace(left, 0, convert(integer));
    if (8 * source.size <= format.precision) {
      cpu.storeVector(target, result);
      return;
    }
    const alwaysExact = 1n << BigInt(format.precision);
    const failed = needsExactPath(cpu, { inexact: integer.add(alwaysExact).above(2n * alwaysExact) });
    storeOutcome(cpu, target, { result, failed, exact, left, right: I64X2.splat(integer.toI64Signed()) });
  };
}

/** CVTDQ2PS and CVTPI2PS. */
export function integersToSingles(layout: Layout): Semantics {
  const exact = exactly.fromIntegers(layout, 4);
  return (cpu, target, source) => {
    const right = cpu.loadVector(source);
    const left = cpu.loadVector(target);
    const isSmall = I32X4.belowOrEqual(I32X4.absolute(right), filledWith(I32X4, 1 << SINGLE.precision));
    const failed = needsExactPath(cpu, { inexact: lanesIn(layout, V128.not(isSmall)) });
    storeOutcome(cpu, target, {
      result: merge(layout, left, F32X4.fromI32(right)),
      failed,
      usesMmx: source.kind === "mmx",
      exact,
      left,
      right,
    });
  };
}

export const integersToDoubles = mapping(F64X2.fromI32);

/** `INVALID` marks what does not fit an integer of `size` bytes, and gives the lowest one. */
function hazardsOfInteger(
  layout: Layout,
  vector: Value,
  rounding: IntegerRounding,
  size: number,
): Record<"INVALID" | "INEXACT", Value> {
  const { floats } = layout;
  const whole = floats[rounding](vector);
  return {
    INVALID: V128.not(floats.less(floats.absolute(whole), powerOfTwo(layout, 8 * size - 1))),
    INEXACT: floats.less(whole, vector).or(floats.greater(whole, vector)),
  };
}

/** CVTSD2SI, CVTTSD2SI and their kin. */
export function toInteger(layout: Layout, rounding: IntegerRounding): Semantics {
  const exact = byIntegerSize((size) => exactly.toIntegers(layout, size, rounding === "truncated"));
  const constant = layout.format === SINGLE ? scalar.f32 : scalar.f64;
  return (cpu, target, source) => {
    const { size } = target;
    const vector = cpu.loadVector(source);
    const value = layout.floats.extract(vector, 0);
    const whole = rounding === "truncated" ? scalar.truncated(value) : scalar.nearest(value);
    const operand = rounding === "truncated" ? value : whole;
    const fits = scalar.absolute(operand).less(constant(2 ** (8 * size - 1)));
    const doubts = {
      stopped: fits.isZero(),
      inexact: whole.notEqual(value),
      ignoresRoundingMode: rounding === "truncated",
    };
    const result = size === 8 ? scalar.truncateToI64(operand) : scalar.truncateToI32(operand);
    cpu.divertIf(needsExactPath(cpu, doubts), () => {
      cpu.divertIf(hasNewHazard(cpu, layout, hazardsOfInteger(layout, vector, rounding, size)), () => {
        const exactResult = computeExactly(cpu, exact[size], vector, vector);
        cpu.store(target, (size === 8 ? I64X2 : I32X4).extract(exactResult, 0));
      });
      cpu.store(target, fits.select(result, 1n << BigInt(8 * size - 1)));
    });
    cpu.store(target, result);
  };
}

/** CVTPS2DQ, CVTTPD2PI and their kin. */
export function toIntegers(layout: Layout, rounding: IntegerRounding): Semantics {
  const { floats } = layout;
  const exact = exactly.toIntegers(layout, 4, rounding === "truncated");
  return (cpu, target, source) => {
    const right = cpu.loadVector(source);
    const whole = floats[rounding](right);
    const { INVALID, INEXACT } = hazardsOfInteger(layout, right, rounding, 4);
    const failed = needsExactPath(cpu, {
      stopped: lanesIn(layout, INVALID),
      inexact: lanesIn(layout, INEXACT),
      ignoresRoundingMode: rounding === "truncated",
    });
    storeOutcome(cpu, target, {
      result: floats.truncateToI32(whole),
      failed,
      usesMmx: target.kind === "mmx",
      exact,
      left: zeroVector(),
      right,
    });
  };
}

/** CVTSS2SD and CVTPS2PD. The layout is the source's. */
export function singlesToDoubles(layout: Layout): Semantics {
  const exact = exactly.changeFormat(layout, DOUBLE);
  return (cpu, target, source) => {
    const right = cpu.loadVector(source);
    const left = cpu.loadVector(target);
    const result =
      layout.count === 1
        ? F64X2.replace(left, 0, scalar.toF64(F32X4.extract(right, 0)))
        : F64X2.fromF32(right);
    storeOutcome(cpu, target, {
      result,
      failed: lanesIn(layout, nanOrDenormal(layout, right)),
      exact,
      left,
      right,
    });
  };
}

/** CVTSD2SS and CVTPD2PS. The layout is the source's. */
export function doublesToSingles(layout: Layout): Semantics {
  const exact = exactly.changeFormat(layout, SINGLE);
  const isScalar = layout.count === 1;
  return (cpu, target, source) => {
    const right = cpu.loadVector(source);
    const left = isScalar ? cpu.loadVector(target) : zeroVector();
    const result = isScalar
      ? F32X4.replace(left, 0, scalar.toF32(F64X2.extract(right, 0)))
      : F32X4.fromF64(right);
    const failed = needsExactPath(cpu, {
      stopped: lanesIn(layout, outsideRange(layout, right, minimumExponent(SINGLE), maximumExponent(SINGLE))),
      inexact: lanesIn(layout, F64X2.notEqual(F64X2.fromF32(result), right)),
    });
    storeOutcome(cpu, target, { result, failed, exact, left, right });
  };
}

/** ROUNDPS and its kin. */
export function roundToIntegral(layout: Layout): Semantics {
  const { floats } = layout;
  const { MODE, USE_MXCSR, QUIET } = exactly.ROUND_CONTROL;
  const exact = exactly.roundToIntegral(layout);
  return (cpu, target, source, immediate) => {
    const control = constantOf(immediate);
    const right = cpu.loadVector(source);
    const left = cpu.loadVector(target);
    const whole = floats[control & USE_MXCSR ? "nearest" : ROUNDINGS[control & MODE]](right);
    const failed = needsExactPath(cpu, {
      stopped: lanesIn(layout, nanOrDenormal(layout, right)),
      inexact: control & QUIET ? undefined : lanesIn(layout, floats.notEqual(whole, right)),
      ignoresRoundingMode: !(control & USE_MXCSR),
    });
    storeOutcome(cpu, target, { result: merge(layout, left, whole), failed, exact, left, right, control });
  };
}
