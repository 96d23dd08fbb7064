/** PCMPESTRI, PCMPESTRM, PCMPISTRI and PCMPISTRM (SDM volume 2, section 4.1). Sets of lanes are i32 masks. */

import type { Code } from "../../../wasm/code.ts";
import { I8X16, I16X8, I32X4, permute, vectorOf, zeroVector } from "../../../wasm/simd.ts";
import { i32, type Value } from "../../../wasm/value.ts";
import type { Emitter, Semantics } from "../../emit/emitter.ts";
import { constantOf, register } from "../../emit/operand.ts";
import { RAX, RCX, RDX } from "../../state.ts";

const CONTROL = {
  WORDS: 1 << 0,
  SIGNED: 1 << 1,
  AGGREGATION_SHIFT: 2,
  NEGATE: 1 << 4,
  NEGATE_ONLY_VALID: 1 << 5,
  /** The last index and not the first, or a mask of lanes and not of bits. */
  OTHER_OUTPUT: 1 << 6,
} as const;

type Characters = typeof I8X16 | typeof I16X8;

interface Text {
  readonly vector: Value;
  readonly length: Value;
  readonly valid: Value;
}

interface Comparison {
  readonly code: Code;
  readonly shape: Characters;
  readonly isSigned: boolean;
  readonly pattern: Text;
  readonly subject: Text;
}

function allLanes(shape: Characters): number {
  return (1 << shape.count) - 1;
}

function textOf(vector: Value, length: Value): Text {
  return { vector, length, valid: i32(1).shiftLeft(length).subtract(1) };
}

function firstLane(shape: Characters, lanes: Value): Value {
  return lanes.or(1 << shape.count).trailingZeros();
}

function lastLane(shape: Characters, lanes: Value): Value {
  return lanes.select(i32(31).subtract(lanes.leadingZeros()), shape.count);
}

function implicitLength(shape: Characters, vector: Value): Value {
  return firstLane(shape, shape.signs(shape.equal(vector, zeroVector())));
}

function explicitLength(cpu: Emitter, shape: Characters, index: number): Value {
  const length = cpu.load(register(index, cpu.operandSize === 8 ? 8 : 4));
  const magnitude = length.less(0).select(length.negate(), length);
  return magnitude.below(shape.count).select(magnitude.toI32(), shape.count);
}

/** One character of the pattern, in every lane. */
function patternAt({ shape, pattern }: Comparison, index: Value): Value {
  const bytePositions = shape.size === 1 ? index : index.multiply(0x0202).add(0x0100);
  return I8X16.swizzle(pattern.vector, shape.splat(bytePositions));
}

/** The union of `lanesFor` over the pattern's whole groups of `stride` characters. */
function unionOverPattern(
  { code, pattern }: Comparison,
  stride: number,
  lanesFor: (index: Value) => Value,
): Value {
  const union = code.variable("i32", 0);
  const position = code.variable("i32", 0);
  const lastStart = code.compute(pattern.length.subtract(stride));
  code.block((done) => {
    code.loop((again) => {
      const index = code.get(position);
      code.branchIf(index.greater(lastStart), done);
      code.set(union, code.get(union).or(lanesFor(index)));
      code.set(position, index.add(stride));
      code.branch(again);
    });
  });
  return code.get(union);
}

function matchesOf(comparison: Comparison, index: Value): Value {
  const { shape, subject } = comparison;
  return shape.signs(shape.equal(patternAt(comparison, index), subject.vector));
}

function equalAny(comparison: Comparison): Value {
  return unionOverPattern(comparison, 1, (index) => matchesOf(comparison, index)).and(
    comparison.subject.valid,
  );
}

function ranges(comparison: Comparison): Value {
  const { shape, isSigned, subject } = comparison;
  const inOrder = isSigned ? shape.lessOrEqual : shape.belowOrEqual;
  const inAnyRange = unionOverPattern(comparison, 2, (index) => {
    const fromLowest = inOrder(patternAt(comparison, index), subject.vector);
    const upToHighest = inOrder(subject.vector, patternAt(comparison, index.add(1)));
    return shape.signs(fromLowest.and(upToHighest));
  });
  return inAnyRange.and(subject.valid);
}

function equalEach({ shape, pattern, subject }: Comparison): Value {
  const equal = shape.signs(shape.equal(pattern.vector, subject.vector));
  const pastBothEnds = pattern.valid.or(subject.valid).xor(allLanes(shape));
  return equal.and(pattern.valid).and(subject.valid).or(pastBothEnds);
}

/** A match may run past the end of the register, but not past the end of a shorter subject. */
function equalOrdered(comparison: Comparison): Value {
  const all = allLanes(comparison.shape);
  const ruledOut = unionOverPattern(comparison, 1, (index) =>
    matchesOf(comparison, index).and(comparison.subject.valid).xor(all).shiftRight(index),
  );
  return ruledOut.xor(all);
}

const AGGREGATIONS = [equalAny, ranges, equalEach, equalOrdered];

function selectLanes(comparison: Comparison, control: number): Value {
  const lanes = AGGREGATIONS[(control >> CONTROL.AGGREGATION_SHIFT) & 3](comparison);
  if (!(control & CONTROL.NEGATE)) {
    return lanes;
  }
  return lanes.xor(
    control & CONTROL.NEGATE_ONLY_VALID ? comparison.subject.valid : allLanes(comparison.shape),
  );
}

function expandToLanes(shape: Characters, lanes: Value): Value {
  const words = I16X8.splat(lanes);
  const spread = shape.size === 1 ? permute(I8X16, words, (lane) => lane >> 3) : words;
  const ownBit = vectorOf(shape, (lane) => 1 << (lane & 7));
  return shape.equal(spread.and(ownBit), ownBit);
}

function setFlags(cpu: Emitter, { shape, pattern, subject }: Comparison, lanes: Value): void {
  cpu.flags.update({
    CF: lanes.isNonZero(),
    ZF: subject.length.below(shape.count),
    SF: pattern.length.below(shape.count),
    OF: lanes.and(1),
    AF: i32(0),
    PF: i32(0),
  });
}

/** A mask goes to the fourth operand, XMM0. Without one, an index goes to ECX. */
export function compareStrings(lengths: "explicit" | "implicit"): Semantics {
  return (cpu, first, second, immediate, maskTarget) => {
    const control = constantOf(immediate);
    const shape = control & CONTROL.WORDS ? I16X8 : I8X16;
    const measure = (vector: Value, lengthRegister: number): Text =>
      textOf(
        vector,
        lengths === "explicit" ? explicitLength(cpu, shape, lengthRegister) : implicitLength(shape, vector),
      );
    const comparison: Comparison = {
      code: cpu.code,
      shape,
      isSigned: (control & CONTROL.SIGNED) !== 0,
      subject: measure(cpu.loadVector(second), RDX),
      pattern: measure(cpu.loadVector(first), RAX),
    };
    const lanes = selectLanes(comparison, control);
    const otherOutput = control & CONTROL.OTHER_OUTPUT;
    if (maskTarget) {
      cpu.storeVector(
        maskTarget,
        otherOutput ? expandToLanes(shape, lanes) : I32X4.replace(zeroVector(), 0, lanes),
      );
    } else {
      cpu.store(register(RCX, 4), otherOutput ? lastLane(shape, lanes) : firstLane(shape, lanes));
    }
    setFlags(cpu, comparison, lanes);
  };
}
