import type { Value } from "../../wasm/value.ts";
import type { Emitter, Semantics } from "../emit/emitter.ts";
import { resize, signExtend, signed } from "../emit/integers.ts";
import { asMemory, type Operand, register } from "../emit/operand.ts";
import { RAX, RBX, RDX } from "../state.ts";

/** Writes a register only if `condition` holds. Otherwise even its upper half stays. */
export function storeIf(cpu: Emitter, condition: Value, target: Operand, value: Value): void {
  const written = target.size === 4 ? { ...target, size: 8 } : target;
  cpu.store(written, condition.select(resize(value, written.size), cpu.load(written)));
}

export function move(cpu: Emitter, target: Operand, source: Operand): void {
  cpu.store(target, cpu.load(source));
}

export function moveZeroExtended(cpu: Emitter, target: Operand, source: Operand): void {
  const value = cpu.load(source);
  cpu.store(target, target.size === 8 ? value.toI64() : value);
}

export function moveSignExtended(cpu: Emitter, target: Operand, source: Operand): void {
  cpu.store(target, signExtend(cpu.load(source), source.size, target.size));
}

export function moveIf(condition: number): Semantics {
  return (cpu, target, source) => {
    const value = cpu.load(source);
    cpu.store(target, cpu.flags.condition(condition).select(value, cpu.load(target)));
  };
}

export function setIf(condition: number): Semantics {
  return (cpu, target) => cpu.store(target, cpu.flags.condition(condition));
}

export function loadAddress(cpu: Emitter, target: Operand, source: Operand): void {
  cpu.store(target, resize(asMemory(source).offset, target.size));
}

export function exchange(cpu: Emitter, first: Operand, second: Operand): void {
  const old = cpu.loadForUpdate(first);
  cpu.store(first, cpu.load(second));
  cpu.store(second, old);
}

/** CBW, CWDE and CDQE. */
export function widenAccumulator(cpu: Emitter): void {
  moveSignExtended(cpu, register(RAX, cpu.operandSize), register(RAX, cpu.operandSize / 2));
}

/** CWD, CDQ and CQO. */
export function spreadAccumulatorSign(cpu: Emitter): void {
  const size = cpu.operandSize;
  const sign = signed(cpu.load(register(RAX, size)), size).shiftRightSigned(8 * size - 1);
  cpu.store(register(RDX, size), resize(sign, size));
}

export function translate(cpu: Emitter): void {
  const entry = cpu.load(register(RBX, 8)).add(cpu.load(register(RAX, 1)).toI64());
  move(cpu, register(RAX, 1), cpu.memoryAt("data", entry, 1));
}
