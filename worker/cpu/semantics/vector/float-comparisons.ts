/** SSE's floating-point comparisons. Without NaNs and denormals, they do not involve MXCSR. */

import { I32X4, V128 } from "../../../wasm/simd.ts";
import { i32, type Value } from "../../../wasm/value.ts";
import type { Semantics } from "../../emit/emitter.ts";
import type { Helper } from "../../emit/helper.ts";
import { constantOf } from "../../emit/operand.ts";
import * as exactly from "../../float/sse-operations.ts";
import {
  type Attempt,
  computeExactly,
  type Layout,
  merge,
  nanOrDenormal,
  screenBoth,
  storeOutcome,
} from "./fast-path.ts";
import { comparisonHazards, hasNewHazard, isNan } from "./flagged-path.ts";

/** `native` must be right for NaNs too. */
function comparing(
  layout: Layout,
  exact: Helper,
  native: (left: Value, right: Value, predicate: number) => Value,
): Semantics {
  return (cpu, target, source, immediate) => {
    const control = immediate ? constantOf(immediate) : 0;
    const kind = immediate ? exactly.kindOfPredicate(control) : "signaling";
    const right = cpu.loadVector(source);
    const left = cpu.loadVector(target);
    const result = merge(layout, left, native(left, right, control));
    const failed = screenBoth(layout, nanOrDenormal, left, right);
    const retry = (): Attempt => ({
      result,
      failed: hasNewHazard(cpu, layout, comparisonHazards(layout, left, right, kind)),
    });
    storeOutcome(cpu, target, { result, failed, retry, exact, left, right, control });
  };
}

export function minimum(layout: Layout): Semantics {
  return comparing(layout, exactly.extreme(layout, "less"), (left, right) =>
    layout.floats.pseudoMinimum(right, left),
  );
}

export function maximum(layout: Layout): Semantics {
  return comparing(layout, exactly.extreme(layout, "greater"), (left, right) =>
    layout.floats.pseudoMaximum(right, left),
  );
}

export function compareToMask(layout: Layout): Semantics {
  const { equal, less, lessOrEqual } = layout.floats;
  const unordered = (left: Value, right: Value): Value => isNan(layout, left).or(isNan(layout, right));
  const relations = [equal, less, lessOrEqual, unordered];
  return comparing(layout, exactly.compareToMask(layout), (left, right, predicate) => {
    const holds = relations[predicate & exactly.PREDICATE.RELATION](left, right);
    return predicate & exactly.PREDICATE.NEGATE ? V128.not(holds) : holds;
  });
}

/** COMISS, UCOMISS and their kin. */
export function compareToFlags(layout: Layout, kind: exactly.ComparisonKind): Semantics {
  const { format, floats } = layout;
  const exact = exactly.compareToFlags(format, kind);
  return (cpu, first, second) => {
    const right = cpu.loadVector(second);
    const left = cpu.loadVector(first);
    const leftScalar = floats.extract(left, 0);
    const rightScalar = floats.extract(right, 0);
    const clear = i32(0);
    const setFlags = (unordered: Value): void =>
      cpu.flags.update({
        ZF: leftScalar.equal(rightScalar).or(unordered),
        CF: leftScalar.less(rightScalar).or(unordered),
        PF: unordered,
        OF: clear,
        SF: clear,
        AF: clear,
      });
    cpu.divertIf(screenBoth(layout, nanOrDenormal, left, right), () => {
      cpu.divertIf(hasNewHazard(cpu, layout, comparisonHazards(layout, left, right, kind)), () => {
        cpu.flags.fromWord(I32X4.extract(computeExactly(cpu, exact, left, right), 0));
      });
      setFlags(leftScalar.notEqual(leftScalar).or(rightScalar.notEqual(rightScalar)));
    });
    setFlags(clear);
  };
}
