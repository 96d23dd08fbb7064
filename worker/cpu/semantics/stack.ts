import type { Term, Value } from "../../wasm/value.ts";
import type { Emitter } from "../emit/emitter.ts";
import { resize } from "../emit/integers.ts";
import { constantOf, type MemoryOperand, type Operand, register } from "../emit/operand.ts";
import { RAX, RBP, RDI, RSP } from "../state.ts";

const NESTING_LEVELS = 32;

function stackPointer(cpu: Emitter): Value {
  return cpu.load(register(RSP, cpu.stackSize));
}

function setStackPointer(cpu: Emitter, value: Value): void {
  cpu.store(register(RSP, cpu.stackSize), resize(value, cpu.stackSize));
}

/** The stack entry that lies `count` entries above `pointer`. */
function entry(cpu: Emitter, pointer: Value, count: number): MemoryOperand {
  return cpu.stackAt(pointer.add(count * cpu.operandSize), cpu.operandSize);
}

export function pushValue(cpu: Emitter, value: Value): void {
  const top = stackPointer(cpu).subtract(cpu.operandSize);
  cpu.store(entry(cpu, top, 0), value);
  setStackPointer(cpu, top);
}

/** Pops a value, and then `released` more bytes. */
export function popValue(cpu: Emitter, released: Term = 0): Value {
  const top = stackPointer(cpu);
  setStackPointer(cpu, top.add(cpu.operandSize).add(released));
  return cpu.load(entry(cpu, top, 0));
}

export function push(cpu: Emitter, source: Operand): void {
  pushValue(cpu, cpu.load(source));
}

export function pop(cpu: Emitter, target: Operand): void {
  cpu.store(target, popValue(cpu));
}

export function pushAll(cpu: Emitter): void {
  const top = stackPointer(cpu);
  for (let index = RAX; index <= RDI; index++) {
    cpu.store(entry(cpu, top, -1 - index), cpu.load(register(index, cpu.operandSize)));
  }
  setStackPointer(cpu, top.subtract(8 * cpu.operandSize));
}

export function popAll(cpu: Emitter): void {
  const top = stackPointer(cpu);
  for (let index = RDI; index >= RAX; index--) {
    if (index !== RSP) {
      cpu.store(register(index, cpu.operandSize), cpu.load(entry(cpu, top, RDI - index)));
    }
  }
  setStackPointer(cpu, top.add(8 * cpu.operandSize));
}

export function enter(cpu: Emitter, frameSize: Operand, nesting: Operand): void {
  const size = cpu.operandSize;
  const level = constantOf(nesting) % NESTING_LEVELS;
  const top = stackPointer(cpu);
  const frame = resize(resize(top.subtract(size), cpu.stackSize), size);
  const outerFrame = cpu.load(register(RBP, cpu.stackSize));
  const newTop = top.subtract((level + 1) * size).subtract(resize(cpu.load(frameSize), cpu.stackSize));
  // ENTER faults if a push at its final stack pointer would.
  const final = entry(cpu, newTop, 0);
  cpu.store(final, cpu.loadForUpdate(final));
  cpu.store(entry(cpu, top, -1), cpu.load(register(RBP, size)));
  for (let depth = 1; depth <= level; depth++) {
    cpu.store(entry(cpu, top, -1 - depth), depth < level ? cpu.load(entry(cpu, outerFrame, -depth)) : frame);
  }
  const frameRegisterSize = Math.min(size, cpu.stackSize);
  cpu.store(register(RBP, frameRegisterSize), resize(frame, frameRegisterSize));
  setStackPointer(cpu, newTop);
}

export function leave(cpu: Emitter): void {
  const frame = cpu.load(register(RBP, cpu.stackSize));
  cpu.store(register(RBP, cpu.operandSize), cpu.load(entry(cpu, frame, 0)));
  setStackPointer(cpu, frame.add(cpu.operandSize));
}
