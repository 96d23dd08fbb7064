/** Addition, subtraction, logic, and the exchanges that are built on them. */

import type { Value } from "../../wasm/value.ts";
import type { Emitter } from "../emit/emitter.ts";
import { INTEGER_STORAGE, integer, resize, signOf } from "../emit/integers.ts";
import { AUXILIARY_BIT } from "../emit/lazy-flags.ts";
import { asMemory, type Operand, register } from "../emit/operand.ts";
import { RAX, RBX, RCX, RDX } from "../state.ts";
import { storeIf } from "./move.ts";

function sum(cpu: Emitter, size: number, left: Value, right: Value, carry?: Value): Value {
  const result = resize(left.add(right), size);
  cpu.flags.fromAdd(size, left, right, result, carry && { CF: carry });
  return result;
}

export function difference(cpu: Emitter, size: number, left: Value, right: Value, carry?: Value): Value {
  const result = resize(left.subtract(right), size);
  cpu.flags.fromSubtract(size, left, right, result, carry && { CF: carry });
  return result;
}

export function add(cpu: Emitter, target: Operand, source: Operand): void {
  cpu.store(target, sum(cpu, target.size, cpu.loadForUpdate(target), cpu.load(source)));
}

export function subtract(cpu: Emitter, target: Operand, source: Operand): void {
  cpu.store(target, difference(cpu, target.size, cpu.loadForUpdate(target), cpu.load(source)));
}

export function compare(cpu: Emitter, left: Operand, right: Operand): void {
  difference(cpu, left.size, cpu.load(left), cpu.load(right));
}

export function increment(cpu: Emitter, target: Operand): void {
  const { size } = target;
  cpu.store(target, sum(cpu, size, cpu.loadForUpdate(target), integer(size, 1), cpu.flags.get("CF")));
}

export function decrement(cpu: Emitter, target: Operand): void {
  const { size } = target;
  cpu.store(target, difference(cpu, size, cpu.loadForUpdate(target), integer(size, 1), cpu.flags.get("CF")));
}

export function negate(cpu: Emitter, target: Operand): void {
  cpu.store(target, difference(cpu, target.size, integer(target.size, 0), cpu.loadForUpdate(target)));
}

export function addWithCarry(cpu: Emitter, target: Operand, source: Operand): void {
  const { size } = target;
  const left = cpu.loadForUpdate(target);
  const right = cpu.load(source);
  const partial = resize(left.add(right), size);
  const result = resize(partial.add(resize(cpu.flags.get("CF"), size)), size);
  cpu.store(target, result);
  cpu.flags.fromResult(size, result, {
    CF: partial.below(left).or(result.below(partial)),
    OF: signOf(left.xor(result).and(right.xor(result)), size),
    AF: left.xor(right).xor(result).bit(AUXILIARY_BIT),
  });
}

export function subtractWithBorrow(cpu: Emitter, target: Operand, source: Operand): void {
  const { size } = target;
  const left = cpu.loadForUpdate(target);
  const right = cpu.load(source);
  const partial = resize(left.subtract(right), size);
  const result = resize(partial.subtract(resize(cpu.flags.get("CF"), size)), size);
  cpu.store(target, result);
  cpu.flags.fromResult(size, result, {
    CF: left.below(right).or(partial.below(result)),
    OF: signOf(left.xor(result).and(left.xor(right)), size),
    AF: left.xor(right).xor(result).bit(AUXILIARY_BIT),
  });
}

function storeLogical(cpu: Emitter, target: Operand, result: Value): void {
  cpu.store(target, result);
  cpu.flags.fromResult(target.size, result);
}

export function and(cpu: Emitter, target: Operand, source: Operand): void {
  storeLogical(cpu, target, cpu.loadForUpdate(target).and(cpu.load(source)));
}

export function or(cpu: Emitter, target: Operand, source: Operand): void {
  storeLogical(cpu, target, cpu.loadForUpdate(target).or(cpu.load(source)));
}

export function xor(cpu: Emitter, target: Operand, source: Operand): void {
  storeLogical(cpu, target, cpu.loadForUpdate(target).xor(cpu.load(source)));
}

export function test(cpu: Emitter, left: Operand, right: Operand): void {
  cpu.flags.fromResult(left.size, cpu.load(left).and(cpu.load(right)));
}

export function not(cpu: Emitter, target: Operand): void {
  cpu.store(target, resize(cpu.loadForUpdate(target).not(), target.size));
}

export function exchangeAdd(cpu: Emitter, target: Operand, source: Operand): void {
  const old = cpu.loadForUpdate(target);
  const result = sum(cpu, target.size, old, cpu.load(source));
  cpu.store(source, old);
  cpu.store(target, result);
}

export function compareExchange(cpu: Emitter, target: Operand, source: Operand): void {
  const accumulator = register(RAX, target.size);
  const found = cpu.loadForUpdate(target);
  const expected = cpu.load(accumulator);
  const matches = expected.equal(found);
  difference(cpu, target.size, expected, found);
  storeIf(cpu, matches.isZero(), accumulator, found);
  if (target.kind === "memory") {
    cpu.store(target, matches.select(cpu.load(source), found));
  } else {
    storeIf(cpu, matches, target, cpu.load(source));
  }
}

/** CMPXCHG8B and CMPXCHG16B. */
export function compareExchangePair(cpu: Emitter, target: Operand): void {
  const half = target.size / 2;
  const storage = INTEGER_STORAGE[half];
  const expected = [register(RAX, half), register(RDX, half)];
  const replacement = [register(RBX, half), register(RCX, half)];
  cpu.writeBytes(
    asMemory(target),
    ({ address, offset }) => {
      const found = [0, half].map((at) => cpu.code.load(storage, address, offset + at));
      const matches = found[0].equal(cpu.load(expected[0])).and(found[1].equal(cpu.load(expected[1])));
      found.forEach((old, part) => {
        cpu.code.store(
          storage,
          address,
          matches.select(cpu.load(replacement[part]), old),
          offset + part * half,
        );
        storeIf(cpu, matches.isZero(), expected[part], old);
      });
      cpu.flags.update({ ZF: matches });
    },
    true,
  );
}
