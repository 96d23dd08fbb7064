/** SSE's floating-point instructions for any operands and any MXCSR. The fast paths fall back on these. */

import { FLAG } from "../architecture.ts";
import type { Helper } from "../emit/helper.ts";
import { EXCEPTION, ROUNDING } from "./environment.ts";
import { type Float, type Format, fromInteger, zero } from "./format.ts";
import * as soft from "./soft-float.ts";
import { type SseUnit, sizeOf, sseHelper } from "./sse-unit.ts";

/** The lanes that an instruction works on: the low `count`. */
export interface Packing {
  readonly format: Format;
  readonly count: number;
}

/** The immediate byte of ROUNDPS and its kin. */
export const ROUND_CONTROL = { MODE: 3, USE_MXCSR: 1 << 2, QUIET: 1 << 3 } as const;

/** The immediate byte of CMPPS and its kin: a relation, and a bit that negates it. */
export const PREDICATE = { RELATION: 3, NEGATE: 1 << 2 } as const;

const RELATIONS: readonly { holdsFor: readonly soft.Ordering[]; kind: ComparisonKind }[] = [
  { holdsFor: ["equal"], kind: "quiet" },
  { holdsFor: ["less"], kind: "signaling" },
  { holdsFor: ["less", "equal"], kind: "signaling" },
  { holdsFor: ["unordered"], kind: "quiet" },
];

const ORDERING_FLAGS: Record<soft.Ordering, number> = {
  greater: 0,
  less: FLAG.CF,
  equal: FLAG.ZF,
  unordered: FLAG.ZF | FLAG.PF | FLAG.CF,
};

export type ComparisonKind = "quiet" | "signaling";

export function kindOfPredicate(predicate: number): ComparisonKind {
  return RELATIONS[predicate & PREDICATE.RELATION].kind;
}

function eachLane(count: number, run: (unit: SseUnit, lane: number, control: number) => void): Helper {
  return sseHelper((unit, control) => {
    for (let lane = 0; lane < count; lane++) {
      run(unit, lane, control);
    }
  });
}

function operandsOf(unit: SseUnit, format: Format, lane: number): [left: Float, right: Float] {
  return [unit.read("left", format, lane), unit.read("right", format, lane)];
}

export function arithmetic(
  { format, count }: Packing,
  operationOf: (lane: number) => soft.BinaryOperation,
): Helper {
  return eachLane(count, (unit, lane) => {
    unit.write(format, lane, operationOf(lane)(unit.environment, format, ...operandsOf(unit, format, lane)));
  });
}

/** MIN and MAX give the right operand unless the left one wins, even if either is a NaN. */
export function extreme({ format, count }: Packing, winner: "less" | "greater"): Helper {
  return eachLane(count, (unit, lane) => {
    const [left, right] = operandsOf(unit, format, lane);
    unit.write(
      format,
      lane,
      soft.compare(unit.environment, left, right, "signaling") === winner ? left : right,
    );
  });
}

export function compareToMask({ format, count }: Packing): Helper {
  return eachLane(count, (unit, lane, predicate) => {
    const { holdsFor, kind } = RELATIONS[predicate & PREDICATE.RELATION];
    const holds = holdsFor.includes(soft.compare(unit.environment, ...operandsOf(unit, format, lane), kind));
    const negated = (predicate & PREDICATE.NEGATE) !== 0;
    unit.writeInteger(sizeOf(format), lane, holds === negated ? 0n : -1n);
  });
}

/** The result's low doubleword is laid out as EFLAGS. */
export function compareToFlags(format: Format, kind: ComparisonKind): Helper {
  return sseHelper((unit) => {
    const ordering = soft.compare(unit.environment, ...operandsOf(unit, format, 0), kind);
    unit.writeInteger(4, 0, BigInt(ORDERING_FLAGS[ordering]));
  });
}

export function roundToIntegral({ format, count }: Packing): Helper {
  return eachLane(count, (unit, lane, control) => {
    const { environment } = unit;
    const rounding = control & ROUND_CONTROL.USE_MXCSR ? undefined : control & ROUND_CONTROL.MODE;
    const rounded = soft.roundToIntegral(environment, unit.read("right", format, lane), rounding);
    if (control & ROUND_CONTROL.QUIET) {
      environment.flags &= ~EXCEPTION.INEXACT;
    }
    unit.write(format, lane, rounded);
  });
}

export function changeFormat({ format, count }: Packing, resultFormat: Format): Helper {
  return eachLane(count, (unit, lane) => {
    const value = unit.read("right", format, lane);
    unit.environment.checkDenormal(value);
    unit.write(resultFormat, lane, soft.convert(unit.environment, resultFormat, value));
  });
}

export function toIntegers({ format, count }: Packing, size: number, truncates: boolean): Helper {
  const rounding = truncates ? ROUNDING.TOWARD_ZERO : undefined;
  return eachLane(count, (unit, lane) => {
    const value = unit.read("right", format, lane);
    unit.writeInteger(size, lane, soft.toInteger(unit.environment, value, 8 * size, rounding));
  });
}

export function fromIntegers({ format, count }: Packing, size: number): Helper {
  return eachLane(count, (unit, lane) => {
    const value = fromInteger(unit.readInteger("right", size, lane));
    unit.write(format, lane, soft.convert(unit.environment, format, value));
  });
}

/** The products and each round of sums are steps of their own, which round and can fault. */
export function dotProduct({ format, count }: Packing): Helper {
  return sseHelper((unit, control) => {
    const { environment } = unit;
    for (let lane = 0; lane < count; lane++) {
      const isIncluded = (control >> (4 + lane)) & 1;
      const product = isIncluded
        ? soft.multiply(environment, format, ...operandsOf(unit, format, lane))
        : zero(false);
      unit.write(format, lane, product);
    }
    for (let terms = count; terms > 1; terms /= 2) {
      unit.reportExceptions();
      for (let lane = 0; lane < terms; lane += 2) {
        const sum = soft.add(
          environment,
          format,
          unit.read("left", format, lane),
          unit.read("left", format, lane + 1),
        );
        unit.write(format, lane / 2, sum);
      }
    }
  });
}
