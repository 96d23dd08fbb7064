/** Instructions that rearrange, pack or widen lanes. */

import {
  type Binary,
  filledWith,
  I8X16,
  I16X8,
  I32X4,
  I64X2,
  type IntegerLanes,
  type Lanes,
  permute,
  shuffle,
  V128,
  zeroVector,
} from "../../../wasm/simd.ts";
import type { Value } from "../../../wasm/value.ts";
import type { Semantics } from "../../emit/emitter.ts";
import { constantOf } from "../../emit/operand.ts";
import { VECTOR_SIZE } from "../../state.ts";
import {
  blend,
  combining,
  controlled,
  interleave,
  joinLowHalves,
  MMX_SIZE,
  mapping,
  spreadSigns,
} from "./lanes.ts";

/** In a byte of PSHUFB's control, this bit asks for zero. */
const CLEAR_BYTE = 0x80;

export function unpackLow(shape: Lanes): Semantics {
  return combining((left, right) => interleave(shape, left, right));
}

export function unpackHigh(shape: Lanes): Semantics {
  return combining((left, right, size) => interleave(shape, left, right, size / shape.size / 2));
}

/** For operations that give half a vector for each operand: MMX operands first fill one vector together. */
export function halving(operation: Binary): Semantics {
  return combining((left, right, size) => {
    if (size !== MMX_SIZE) {
      return operation(left, right);
    }
    const both = joinLowHalves(left, right);
    return operation(both, both);
  });
}

function twoBitField(control: number, index: number): number {
  return (control >> (2 * index)) & 3;
}

/** Rearranges the source's four lanes from `first` on, and copies the others. */
export function shuffleFour(shape: Lanes, first = 0): Semantics {
  return controlled((_, source, control) =>
    permute(shape, source, (lane) =>
      lane >= first && lane < first + 4 ? first + twoBitField(control, lane - first) : lane,
    ),
  );
}

export const shuffleSingles = controlled((left, right, control) =>
  shuffle(I32X4, left, right, (lane) => twoBitField(control, lane) + (lane < 2 ? 0 : I32X4.count)),
);

export const shuffleDoubles = controlled((left, right, control) =>
  shuffle(I64X2, left, right, (lane) => ((control >> lane) & 1) + lane * I64X2.count),
);

export const shuffleBytes = combining((bytes, indices, size) =>
  I8X16.swizzle(bytes, indices.and(filledWith(I8X16, CLEAR_BYTE | (size - 1)))),
);

/** The 16 bytes from `start` on of `low`, `high` and zeros, laid end to end. */
function bytesFrom(low: Value, high: Value, start: number): Value {
  if (start >= 2 * VECTOR_SIZE) {
    return zeroVector();
  }
  if (start > VECTOR_SIZE) {
    return bytesFrom(high, zeroVector(), start - VECTOR_SIZE);
  }
  return shuffle(I8X16, low, high, (lane) => start + lane);
}

export const alignBytes = controlled((high, low, count, size) =>
  size === MMX_SIZE ? bytesFrom(joinLowHalves(low, high), zeroVector(), count) : bytesFrom(low, high, count),
);

export function shiftBytes(direction: "left" | "right"): Semantics {
  return (cpu, target, immediate) => {
    const vector = cpu.loadVector(target);
    const count = Math.min(constantOf(immediate), VECTOR_SIZE);
    const shifted =
      direction === "left"
        ? bytesFrom(zeroVector(), vector, VECTOR_SIZE - count)
        : bytesFrom(vector, zeroVector(), count);
    cpu.storeVector(target, shifted);
  };
}

export function blendByImmediate(shape: Lanes): Semantics {
  return controlled((left, right, control) => blend(shape, left, right, control));
}

export function blendBySigns(shape: IntegerLanes): Semantics {
  return (cpu, target, source, selector) => {
    const right = cpu.loadVector(source);
    const mask = spreadSigns(shape, cpu.loadVector(selector));
    cpu.storeVector(target, V128.select(mask, right, cpu.loadVector(target)));
  };
}

/** PMOVSX and PMOVZX. */
export function widen(from: Lanes, to: Lanes, extension: "extendLow" | "extendLowUnsigned"): Semantics {
  const steps = [I16X8, I32X4, I64X2].filter(({ size }) => size > from.size && size <= to.size);
  return mapping((source) => steps.reduce((vector, step) => step[extension](vector), source));
}
