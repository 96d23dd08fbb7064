/** Binary-coded decimal adjustments. */

import { i32 } from "../../wasm/value.ts";
import { VECTOR } from "../architecture.ts";
import type { Emitter } from "../emit/emitter.ts";
import { resize } from "../emit/integers.ts";
import { type Operand, register } from "../emit/operand.ts";
import { RAX } from "../state.ts";

const AL = register(RAX, 1);
const AX = register(RAX, 2);

type Direction = 1 | -1;

function adjustPacked(cpu: Emitter, direction: Direction): void {
  const digits = cpu.load(AL);
  const lowOverflows = digits.and(0x0f).above(9).or(cpu.flags.get("AF"));
  const highOverflows = digits.above(0x99).or(cpu.flags.get("CF"));
  const partial = digits.add(lowOverflows.select(i32(0x06 * direction), 0));
  const result = resize(partial.add(highOverflows.select(i32(0x60 * direction), 0)), 1);
  cpu.store(AL, result);
  cpu.flags.fromResult(1, result, { AF: lowOverflows, CF: highOverflows.or(partial.above(0xff)) });
}

function adjustUnpacked(cpu: Emitter, direction: Direction): void {
  const digits = cpu.load(AX);
  const overflows = digits.and(0x0f).above(9).or(cpu.flags.get("AF"));
  const result = digits.add(overflows.select(i32(0x106 * direction), 0)).and(0xff0f);
  cpu.store(AX, result);
  cpu.flags.fromResult(1, resize(result, 1), { AF: overflows, CF: overflows });
}

export function adjustPackedAfterAdd(cpu: Emitter): void {
  adjustPacked(cpu, 1);
}

export function adjustPackedAfterSubtract(cpu: Emitter): void {
  adjustPacked(cpu, -1);
}

export function adjustAfterAdd(cpu: Emitter): void {
  adjustUnpacked(cpu, 1);
}

export function adjustAfterSubtract(cpu: Emitter): void {
  adjustUnpacked(cpu, -1);
}

export function adjustAfterMultiply(cpu: Emitter, radix: Operand): void {
  const base = cpu.load(radix);
  cpu.faultIf(base.isZero(), VECTOR.DE);
  const value = cpu.load(AL);
  const low = value.remainderUnsigned(base);
  cpu.store(AX, value.divideUnsigned(base).shiftLeft(8).or(low));
  cpu.flags.fromResult(1, low);
}

export function adjustBeforeDivide(cpu: Emitter, radix: Operand): void {
  const digits = cpu.load(AX);
  const result = resize(digits.shiftRight(8).multiply(cpu.load(radix)).add(digits), 1);
  cpu.store(AX, result);
  cpu.flags.fromResult(1, result);
}
