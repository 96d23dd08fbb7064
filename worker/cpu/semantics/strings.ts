/** String instructions. Each takes the accumulator as its operand, which gives the size of an element. */

import { PAGE_MASK, PAGE_SIZE } from "../../bus/layout.ts";
import { i32, type Value } from "../../wasm/value.ts";
import { FLAG } from "../architecture.ts";
import type { Emitter } from "../emit/emitter.ts";
import { resize, signExtend } from "../emit/integers.ts";
import { type MemoryOperand, type Operand, register } from "../emit/operand.ts";
import { RCX, RDI, RSI, STATE } from "../state.ts";
import { difference } from "./arithmetic.ts";
import { copyForward, fill } from "./bulk-memory.ts";
import { countDown } from "./control.ts";

const ONE = i32(1);
const REPEATING_PATTERNS: Record<number, bigint> = {
  1: 0x0101_0101_0101_0101n,
  2: 0x0001_0001_0001_0001n,
  4: 0x0000_0001_0000_0001n,
  8: 1n,
};

/** What one step did: how many elements, and whether REPE or REPNE may go on. */
interface Progress {
  readonly elements: Value;
  readonly equal?: Value;
}

export function sourceElement(cpu: Emitter, size: number): MemoryOperand {
  return cpu.memoryAt("data", cpu.load(register(RSI, cpu.addressSize)), size);
}

export function targetElement(cpu: Emitter, size: number): MemoryOperand {
  return cpu.memoryAt("es", cpu.load(register(RDI, cpu.addressSize)), size);
}

function advance(cpu: Emitter, pointers: readonly number[], bytes: Value): void {
  const signedBytes = cpu.get(STATE.systemFlags).and(FLAG.DF).select(bytes.negate(), bytes);
  const distance = signExtend(signedBytes, 4, cpu.addressSize);
  for (const index of pointers) {
    const pointer = register(index, cpu.addressSize);
    cpu.store(pointer, resize(cpu.load(pointer).add(distance), cpu.addressSize));
  }
}

/** Runs `step` once, or as the REP prefix says, and moves the pointers past what it did. */
export function iterate(cpu: Emitter, size: number, pointers: readonly number[], step: () => Progress): void {
  if (cpu.repeatPrefix === "none") {
    advance(cpu, pointers, step().elements.shiftLeft(Math.log2(size)));
    return;
  }
  cpu.divertIf(cpu.load(register(RCX, cpu.addressSize)).isZero(), () => {});
  cpu.repeat(() => {
    const { elements, equal } = step();
    advance(cpu, pointers, elements.shiftLeft(Math.log2(size)));
    const anyLeft = countDown(cpu, resize(elements, cpu.addressSize));
    return equal ? anyLeft.and(cpu.repeatPrefix === "repe" ? equal : equal.isZero()) : anyLeft;
  });
}

function minimum(left: Value, right: Value | number): Value {
  return left.above(right).select(left.like(right), left);
}

/** The bytes of whole elements that are left to do before any of `operands` reaches the end of a page. */
function bulkLength(cpu: Emitter, operands: readonly MemoryOperand[]): Value {
  const { size } = operands[0];
  const count = minimum(cpu.load(register(RCX, cpu.addressSize)), PAGE_SIZE).toI32();
  let length = count.multiply(size);
  for (const operand of operands) {
    // The offset matters as well as the linear address, since it wraps at the end of one of its pages.
    for (const address of [operand.offset, cpu.linearAddress(operand, "read")]) {
      length = minimum(length, i32(PAGE_SIZE).subtract(address.toI32().and(PAGE_MASK)));
    }
  }
  const oneAtATime = cpu.get(STATE.systemFlags).and(FLAG.DF | FLAG.TF);
  return oneAtATime.select(i32(0), length.and(-size));
}

/** With REP, does as much as `bulk` can, which gives the bytes that it did. Failing that, one element. */
export function inBulk(
  cpu: Emitter,
  operands: readonly MemoryOperand[],
  bulk: (length: Value) => Value,
  single: () => void,
): Progress {
  if (cpu.repeatPrefix === "none") {
    single();
    return { elements: ONE };
  }
  const length = bulkLength(cpu, operands);
  const done = cpu.code.choose(
    "i32",
    length,
    () => bulk(length),
    () => i32(0),
  );
  cpu.code.if(done.isZero(), single);
  return { elements: done.select(done.shiftRight(Math.log2(operands[0].size)), ONE) };
}

export function moveString(cpu: Emitter, { size }: Operand): void {
  iterate(cpu, size, [RSI, RDI], () => {
    const [source, target] = [sourceElement(cpu, size), targetElement(cpu, size)];
    const bulk = (length: Value): Value => {
      const from = cpu.plainMemory(source, length, "read");
      const to = cpu.plainMemory(target, length, "write");
      const beforeOverlap = minimum(length, to.subtract(from)).and(-size);
      const copied = from.select(to.select(beforeOverlap, 0), 0);
      cpu.code.run(copyForward, to, from, copied);
      return copied;
    };
    return inBulk(cpu, [source, target], bulk, () => cpu.store(target, cpu.load(source)));
  });
}

export function storeString(cpu: Emitter, accumulator: Operand): void {
  const { size } = accumulator;
  iterate(cpu, size, [RDI], () => {
    const target = targetElement(cpu, size);
    const value = cpu.load(accumulator);
    const bulk = (length: Value): Value => {
      const to = cpu.plainMemory(target, length, "write");
      const filled = to.select(length, 0);
      cpu.code.run(fill, to, value.toI64().multiply(REPEATING_PATTERNS[size]), filled);
      return filled;
    };
    return inBulk(cpu, [target], bulk, () => cpu.store(target, value));
  });
}

export function loadString(cpu: Emitter, accumulator: Operand): void {
  iterate(cpu, accumulator.size, [RSI], () => {
    cpu.store(accumulator, cpu.load(sourceElement(cpu, accumulator.size)));
    return { elements: ONE };
  });
}

function compareWithTarget(cpu: Emitter, left: Operand): Progress {
  const result = difference(cpu, left.size, cpu.load(left), cpu.load(targetElement(cpu, left.size)));
  return { elements: ONE, equal: result.isZero() };
}

export function compareStrings(cpu: Emitter, { size }: Operand): void {
  iterate(cpu, size, [RSI, RDI], () => compareWithTarget(cpu, sourceElement(cpu, size)));
}

export function scanString(cpu: Emitter, accumulator: Operand): void {
  iterate(cpu, accumulator.size, [RDI], () => compareWithTarget(cpu, accumulator));
}
