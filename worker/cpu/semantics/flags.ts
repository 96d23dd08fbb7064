import { i32 } from "../../wasm/value.ts";
import { ARITHMETIC_FLAGS, FLAG } from "../architecture.ts";
import type { Emitter } from "../emit/emitter.ts";
import { resize } from "../emit/integers.ts";
import { type RegisterOperand, register } from "../emit/operand.ts";
import { RAX, STATE } from "../state.ts";

const AH: RegisterOperand = { kind: "highByte", size: 1, index: i32(RAX) };

export function clearCarry(cpu: Emitter): void {
  cpu.flags.update({ CF: i32(0) });
}

export function setCarry(cpu: Emitter): void {
  cpu.flags.update({ CF: i32(1) });
}

export function complementCarry(cpu: Emitter): void {
  cpu.flags.update({ CF: cpu.flags.get("CF").isZero() });
}

export function spreadCarry(cpu: Emitter): void {
  cpu.store(register(RAX, 1), resize(cpu.flags.get("CF").negate(), 1));
}

export function clearDirection(cpu: Emitter): void {
  cpu.set(STATE.systemFlags, cpu.get(STATE.systemFlags).and(~FLAG.DF));
}

export function setDirection(cpu: Emitter): void {
  cpu.set(STATE.systemFlags, cpu.get(STATE.systemFlags).or(FLAG.DF));
}

export function storeFromHighByte(cpu: Emitter): void {
  cpu.flags.fromWord(cpu.load(AH), ARITHMETIC_FLAGS & ~FLAG.OF);
}

export function loadIntoHighByte(cpu: Emitter): void {
  cpu.store(AH, resize(cpu.flags.word().or(FLAG.ALWAYS_SET), 1));
}
