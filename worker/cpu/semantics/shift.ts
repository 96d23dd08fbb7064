/** Shifts and rotations. A count of zero, after masking, leaves the flags alone. */

import type { Value } from "../../wasm/value.ts";
import type { Emitter } from "../emit/emitter.ts";
import { resize, signed, signOf } from "../emit/integers.ts";
import type { Operand } from "../emit/operand.ts";

interface Shift {
  readonly size: number;
  readonly width: number;
  readonly value: Value;
  /** An i32. */
  readonly count: Value;
}

/** `compute` sets the flags as for a count that is not zero, and gives the result for any count. */
function shift(cpu: Emitter, target: Operand, amount: Operand, compute: (shift: Shift) => Value): void {
  const { size } = target;
  const count = cpu.load(amount).and(size === 8 ? 63 : 31);
  cpu.store(target, compute({ size, width: 8 * size, value: cpu.loadForUpdate(target), count }));
  cpu.flags.onlyIf(count);
}

function finishLeft(cpu: Emitter, size: number, unsized: Value, carry: Value): Value {
  const result = resize(unsized, size);
  cpu.flags.fromResult(size, result, { CF: carry, OF: signOf(result, size).xor(carry) });
  return result;
}

/** OF of a shift or rotation to the right: whether the top two bits of the result differ. */
function topBitsDiffer(result: Value, size: number): Value {
  return signOf(result.xor(result.shiftLeft(1)), size);
}

function finishRight(cpu: Emitter, size: number, unsized: Value, carry: Value): Value {
  const result = resize(unsized, size);
  cpu.flags.fromResult(size, result, { CF: carry, OF: topBitsDiffer(result, size) });
  return result;
}

export function shiftLeft(cpu: Emitter, target: Operand, amount: Operand): void {
  shift(cpu, target, amount, ({ size, value, count }) =>
    finishLeft(cpu, size, value.shiftLeft(count), signOf(value.shiftLeft(count.subtract(1)), size)),
  );
}

export function shiftRight(cpu: Emitter, target: Operand, amount: Operand): void {
  shift(cpu, target, amount, ({ size, value, count }) =>
    finishRight(cpu, size, value.shiftRight(count), value.bit(count.subtract(1))),
  );
}

export function shiftRightSigned(cpu: Emitter, target: Operand, amount: Operand): void {
  shift(cpu, target, amount, ({ size, value, count }) => {
    const extended = signed(value, size);
    const result = resize(extended.shiftRightSigned(count), size);
    cpu.flags.fromResult(size, result, { CF: extended.bit(count.subtract(1)) });
    return result;
  });
}

/** Repeats a byte or a word across 32 bits, so that a 32-bit rotation rotates each copy. */
function tile(value: Value, size: number): Value {
  return size > 2 ? value : value.multiply(size === 1 ? 0x01010101 : 0x00010001);
}

export function rotateLeft(cpu: Emitter, target: Operand, amount: Operand): void {
  shift(cpu, target, amount, ({ size, value, count }) => {
    const result = resize(tile(value, size).rotateLeft(count), size);
    cpu.flags.update({ CF: result.bit(0), OF: signOf(result, size).xor(result.bit(0)) });
    return result;
  });
}

export function rotateRight(cpu: Emitter, target: Operand, amount: Operand): void {
  shift(cpu, target, amount, ({ size, value, count }) => {
    const result = resize(tile(value, size).rotateRight(count), size);
    cpu.flags.update({ CF: signOf(result, size), OF: topBitsDiffer(result, size) });
    return result;
  });
}

export function rotateLeftThroughCarry(cpu: Emitter, target: Operand, amount: Operand): void {
  shift(cpu, target, amount, ({ size, width, value, count }) => {
    const steps = count.remainderUnsigned(width + 1);
    const oldCarry = cpu.flags.get("CF");
    const rest = steps.negate().add(width);
    const entering = resize(oldCarry, size)
      .shiftLeft(width - 1)
      .or(value.shiftRight(1));
    const result = steps.select(resize(value.shiftLeft(steps).or(entering.shiftRight(rest)), size), value);
    const carry = steps.select(value.bit(rest), oldCarry);
    cpu.flags.update({ CF: carry, OF: signOf(result, size).xor(carry) });
    return result;
  });
}

export function rotateRightThroughCarry(cpu: Emitter, target: Operand, amount: Operand): void {
  shift(cpu, target, amount, ({ size, width, value, count }) => {
    const steps = count.remainderUnsigned(width + 1);
    const oldCarry = cpu.flags.get("CF");
    const entering = value.shiftLeft(1).or(resize(oldCarry, size)).shiftLeft(steps.negate().add(width));
    const result = steps.select(resize(value.shiftRight(steps).or(entering), size), value);
    const carry = steps.select(value.bit(steps.subtract(1)), oldCarry);
    cpu.flags.update({ CF: carry, OF: topBitsDiffer(result, size) });
    return result;
  });
}

export function shiftLeftDouble(cpu: Emitter, target: Operand, source: Operand, amount: Operand): void {
  shift(cpu, target, amount, ({ size, width, value, count }) => {
    const rest = count.negate().add(width - 1);
    const entering = cpu.load(source).shiftRight(1).shiftRight(rest);
    const shifted =
      size === 2
        ? value.shiftLeft(16).or(cpu.load(source)).rotateLeft(count).shiftRight(16)
        : value.shiftLeft(count).or(entering);
    return finishLeft(cpu, size, shifted, signOf(value.shiftLeft(count.subtract(1)), size));
  });
}

export function shiftRightDouble(cpu: Emitter, target: Operand, source: Operand, amount: Operand): void {
  shift(cpu, target, amount, ({ size, width, value, count }) => {
    const rest = count.negate().add(width - 1);
    const entering = cpu.load(source).shiftLeft(1).shiftLeft(rest);
    const shifted =
      size === 2
        ? cpu.load(source).shiftLeft(16).or(value).rotateRight(count)
        : value.shiftRight(count).or(entering);
    const result = resize(shifted, size);
    cpu.flags.fromResult(size, result, {
      CF: value.bit(count.subtract(1)),
      OF: signOf(result.xor(value), size),
    });
    return result;
  });
}
