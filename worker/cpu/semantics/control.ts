/** Near jumps, calls and returns. */

import type { Value } from "../../wasm/value.ts";
import { VECTOR } from "../architecture.ts";
import type { Emitter, Semantics } from "../emit/emitter.ts";
import { resize, signed } from "../emit/integers.ts";
import { asMemory, type Operand, register } from "../emit/operand.ts";
import { RCX } from "../state.ts";
import { popValue, pushValue } from "./stack.ts";
import { CONTENDED, PAUSED } from "../turns.ts";

export function doNothing(): void {}

export function jumpRelative(cpu: Emitter, displacement: Operand): void {
  cpu.jumpRelative(displacement);
}

export function jumpIf(condition: number): Semantics {
  return (cpu, displacement) => cpu.jumpRelative(displacement, cpu.flags.condition(condition));
}

export function jumpIndirect(cpu: Emitter, target: Operand): void {
  cpu.jump(cpu.load(target).toI64());
}

export function callRelative(cpu: Emitter, displacement: Operand): void {
  cpu.callRelative(displacement);
  pushValue(cpu, resize(cpu.nextRip, cpu.operandSize));
}

export function callIndirect(cpu: Emitter, target: Operand): void {
  cpu.jump(cpu.load(target).toI64(), "call");
  pushValue(cpu, resize(cpu.nextRip, cpu.operandSize));
}

export function returnNear(cpu: Emitter, released?: Operand): void {
  cpu.jump(popValue(cpu, released && resize(cpu.load(released), cpu.stackSize)).toI64(), "return");
}

export function jumpIfCountIsZero(cpu: Emitter, displacement: Operand): void {
  cpu.jumpRelative(displacement, cpu.load(register(RCX, cpu.addressSize)).isZero());
}

/** Decrements the count, and gives whether any is left. */
export function countDown(cpu: Emitter, amount: Value | number = 1): Value {
  const counter = register(RCX, cpu.addressSize);
  const left = resize(cpu.load(counter).subtract(amount), cpu.addressSize);
  cpu.store(counter, left);
  return left.isNonZero();
}

export function loop(cpu: Emitter, displacement: Operand): void {
  cpu.jumpRelative(displacement, countDown(cpu));
}

export function loopWhileEqual(cpu: Emitter, displacement: Operand): void {
  cpu.jumpRelative(displacement, countDown(cpu).and(cpu.flags.get("ZF")));
}

export function loopWhileNotEqual(cpu: Emitter, displacement: Operand): void {
  cpu.jumpRelative(displacement, countDown(cpu).and(cpu.flags.get("ZF").isZero()));
}

export function checkBounds(cpu: Emitter, index: Operand, bounds: Operand): void {
  const { size } = index;
  const value = signed(cpu.load(index), size);
  const [lower, upper] = [0, size].map((at) =>
    signed(cpu.load(cpu.displaced(asMemory(bounds), at, size)), size),
  );
  cpu.faultIf(value.less(lower).or(value.greater(upper)), VECTOR.BR);
}

/** A CPU that spins is waiting for another, so that one runs. */
export function pause(cpu: Emitter): void {
  const contended = cpu.get(CONTENDED);
  cpu.set(PAUSED, contended);
  cpu.endSliceIf(contended);
}
