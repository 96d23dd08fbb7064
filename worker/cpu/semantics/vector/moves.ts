/** Moves of whole vectors and of single lanes. */

import {
  I8X16,
  I32X4,
  I64X2,
  type IntegerLanes,
  type Lanes,
  permute,
  shuffle,
  V128,
  zeroVector,
} from "../../../wasm/simd.ts";
import type { Emitter, Semantics } from "../../emit/emitter.ts";
import { constantOf, type Operand, register } from "../../emit/operand.ts";
import { RDI } from "../../state.ts";
import { blend, combining, joinLowHalves, MMX_SIZE, mapping, spreadSigns } from "./lanes.ts";

const LOW_LANE = 1;

export const move = mapping((vector) => vector);
export const moveHighToLow = combining((left, right) =>
  shuffle(I64X2, left, right, (lane) => (lane === 0 ? 3 : 1)),
);
export const moveLowToHigh = combining(joinLowHalves);
export const loadLowHalf = combining((left, right) => I64X2.replace(left, 0, I64X2.extract(right, 0)));
export const storeHighHalf = mapping((vector) => permute(I64X2, vector, () => 1));
export const duplicateEvenSingles = mapping((vector) => permute(I32X4, vector, (lane) => lane & ~1));
export const duplicateOddSingles = mapping((vector) => permute(I32X4, vector, (lane) => lane | 1));
export const duplicateLowDouble = mapping((vector) => permute(I64X2, vector, () => 0));

/** MOVSS and MOVSD keep the destination's other lanes only between registers. */
export function moveScalar(shape: Lanes): Semantics {
  const merge = combining((left, right) => blend(shape, left, right, LOW_LANE));
  return (cpu, target, source) => {
    const betweenRegisters = target.kind !== "memory" && source.kind !== "memory";
    (betweenRegisters ? merge : move)(cpu, target, source);
  };
}

/** MOVQ clears the upper half of an XMM destination. */
export function moveQuadword(cpu: Emitter, target: Operand, source: Operand): void {
  const vector = cpu.loadVector(source);
  const mustClear = target.kind === "xmm" && source.kind === "xmm";
  cpu.storeVector(target, mustClear ? joinLowHalves(vector, zeroVector()) : vector);
}

function lanesOf(integer: Operand): Lanes {
  return integer.size === 8 ? I64X2 : I32X4;
}

export function moveFromInteger(cpu: Emitter, target: Operand, source: Operand): void {
  cpu.storeVector(target, lanesOf(source).replace(zeroVector(), 0, cpu.load(source)));
}

export function moveToInteger(cpu: Emitter, target: Operand, source: Operand): void {
  cpu.store(target, lanesOf(target).extract(cpu.loadVector(source), 0));
}

function selectedLane(shape: Lanes, vector: Operand, selector: Operand): number {
  return constantOf(selector) & (vector.size / shape.size - 1);
}

/** With no shape, the lane is as wide as the integer operand. */
export function extractLane(fixedShape?: Lanes): Semantics {
  return (cpu, target, source, selector) => {
    const shape = fixedShape ?? lanesOf(target);
    cpu.store(target, shape.extract(cpu.loadVector(source), selectedLane(shape, source, selector)));
  };
}

/** With no shape, the lane is as wide as the integer operand. */
export function insertLane(fixedShape?: Lanes): Semantics {
  return (cpu, target, source, selector) => {
    const shape = fixedShape ?? lanesOf(source);
    const scalar = cpu.load(source);
    const lane = selectedLane(shape, target, selector);
    cpu.storeVector(target, shape.replace(cpu.loadVector(target), lane, scalar));
  };
}

export function insertSingle(cpu: Emitter, target: Operand, source: Operand, immediate: Operand): void {
  const control = constantOf(immediate);
  const sourceLane = source.kind === "memory" ? 0 : (control >> 6) & 3;
  const targetLane = (control >> 4) & 3;
  const clearedLanes = control & 0xf;
  const right = cpu.loadVector(source);
  const inserted = shuffle(I32X4, cpu.loadVector(target), right, (lane) =>
    lane === targetLane ? I32X4.count + sourceLane : lane,
  );
  cpu.storeVector(target, clearedLanes ? blend(I32X4, inserted, zeroVector(), clearedLanes) : inserted);
}

export function moveSigns(shape: IntegerLanes): Semantics {
  return (cpu, target, source) => cpu.store(target, shape.signs(cpu.loadVector(source)));
}

/** MASKMOVQ and MASKMOVDQU. As the manual allows, bytes that are not selected can fault too. */
export function storeSelectedBytes(cpu: Emitter, source: Operand, selector: Operand): void {
  const { code } = cpu;
  const bytes = cpu.loadVector(source);
  const mask = spreadSigns(I8X16, cpu.loadVector(selector));
  const target = cpu.memoryAt("data", cpu.load(register(RDI, cpu.addressSize)).toI64(), source.size);
  const isMmx = source.size === MMX_SIZE;
  cpu.writeBytes(
    target,
    ({ address, offset }) => {
      const merged = V128.select(mask, bytes, code.load(isMmx ? "v64" : "v128", address, offset));
      code.store(isMmx ? "i64" : "v128", address, isMmx ? I64X2.extract(merged, 0) : merged, offset);
    },
    true,
  );
}
