import { i32, type Value } from "../../wasm/value.ts";
import type { Emitter } from "../emit/emitter.ts";
import { integer, signExtend } from "../emit/integers.ts";
import type { Operand } from "../emit/operand.ts";
import { storeIf } from "./move.ts";

/** A bit number in a register is signed, and can reach any part of a bit string in memory. */
function wordWithBit(cpu: Emitter, string: Operand, bit: Operand): Operand {
  if (string.kind !== "memory" || bit.kind === "immediate") {
    return string;
  }
  const distance = signExtend(cpu.load(bit), bit.size, 8).shiftRightSigned(3).and(-string.size);
  return cpu.displaced(string, distance, string.size);
}

function bitInWord(cpu: Emitter, word: Operand, bit: Operand): Value {
  return cpu
    .load(bit)
    .toI32()
    .and(8 * word.size - 1);
}

export function testBit(cpu: Emitter, string: Operand, bit: Operand): void {
  const word = cpu.load(wordWithBit(cpu, string, bit));
  cpu.flags.update({ CF: word.bit(bitInWord(cpu, string, bit)) });
}

function changeBit(
  cpu: Emitter,
  string: Operand,
  bit: Operand,
  change: (word: Value, mask: Value) => Value,
): void {
  const target = wordWithBit(cpu, string, bit);
  const word = cpu.loadForUpdate(target);
  const position = bitInWord(cpu, target, bit);
  cpu.store(target, change(word, integer(target.size, 1).shiftLeft(position)));
  cpu.flags.update({ CF: word.bit(position) });
}

export function setBit(cpu: Emitter, string: Operand, bit: Operand): void {
  changeBit(cpu, string, bit, (word, mask) => word.or(mask));
}

export function resetBit(cpu: Emitter, string: Operand, bit: Operand): void {
  changeBit(cpu, string, bit, (word, mask) => word.and(mask.not()));
}

export function complementBit(cpu: Emitter, string: Operand, bit: Operand): void {
  changeBit(cpu, string, bit, (word, mask) => word.xor(mask));
}

function storeFoundBit(cpu: Emitter, target: Operand, scanned: Value, position: Value): void {
  storeIf(cpu, scanned.isNonZero(), target, position);
  cpu.flags.fromResult(target.size, scanned);
}

export function scanForward(cpu: Emitter, target: Operand, source: Operand): void {
  const value = cpu.load(source);
  storeFoundBit(cpu, target, value, value.trailingZeros());
}

export function scanReverse(cpu: Emitter, target: Operand, source: Operand): void {
  const value = cpu.load(source);
  storeFoundBit(cpu, target, value, value.leadingZeros().xor(source.size === 8 ? 63 : 31));
}

export function countOnes(cpu: Emitter, target: Operand, source: Operand): void {
  const count = cpu.load(source).countOnes();
  cpu.store(target, count);
  cpu.flags.fromResult(target.size, count, { PF: i32(0) });
}

function swap32(value: Value): Value {
  return value.and(0x00ff00ff).rotateRight(8).or(value.and(0xff00ff00).rotateLeft(8));
}

export function swapBytes(cpu: Emitter, target: Operand): void {
  const value = cpu.load(target);
  if (target.size === 8) {
    const high = swap32(value.toI32()).toI64().shiftLeft(32);
    cpu.store(target, high.or(swap32(value.shiftRight(32).toI32()).toI64()));
  } else {
    // The manuals leave the 16-bit form undefined. Processors clear the register.
    cpu.store(target, target.size === 4 ? swap32(value) : i32(0));
  }
}
