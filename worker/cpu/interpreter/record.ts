/** A decoded instruction in memory, as the interpreter reads it. It is small, since most are read from afar. */

import type { MachineMemory } from "../../bus/layout.ts";
import type { FunctionTable } from "../../wasm/routine.ts";
import { loadOfConstant, type Value } from "../../wasm/value.ts";
import { type Fields, type Instruction, type Shape, sizeOf } from "../decode/instruction.ts";
import { REGISTER_SIZE } from "../state.ts";

export const RECORD_SIZE = 16;

/** Registers are kept as their offsets among the general ones. Fields that never occur together share a place. */
const RECORD = {
  slotAndAddressing: 0,
  length: 4,
  reg: 5,
  rm: 6,
  base: 6,
  index: 7,
  displacement: 8,
  wideImmediate: 8,
  immediate: 12,
  opcode: 12,
} as const;

/** The bits of the first word. */
const SCALE_MASK = 3;
const RIP_RELATIVE_SHIFT = 2;
const SEGMENT_SHIFT = 3;
const SLOT_SHIFT = 8;

/** In place of a slot, it follows the last record of a block. */
export const END_OF_BLOCK = 0;
export const END_OF_BLOCK_SIZE = 4;

/** What a handler gives. Unless it faulted, it has moved RIP on. A branch that is not taken gives `NEXT`. */
export const OUTCOME = { NEXT: 0, JUMP: 1, CALL: 2, RETURN: 3, FAULT: 4 } as const;

/** A handler takes the address of a record and gives an `OUTCOME`. */
export const HANDLERS: FunctionTable = {
  name: "handlers",
  signature: { parameters: ["i32"], result: "i32" },
};

export function writeRecord({ bytes, view }: MachineMemory, record: number, instruction: Instruction): void {
  const { scale, ripRelative, segment, immediate, inMemory, form } = instruction;
  bytes[record + RECORD.slotAndAddressing] =
    scale | (ripRelative << RIP_RELATIVE_SHIFT) | (segment << SEGMENT_SHIFT);
  bytes[record + RECORD.length] = instruction.length;
  bytes[record + RECORD.reg] = instruction.reg * REGISTER_SIZE;
  bytes[record + RECORD.rm] = (inMemory ? instruction.base : instruction.rm) * REGISTER_SIZE;
  bytes[record + RECORD.index] = instruction.index * REGISTER_SIZE;
  if (typeof immediate === "bigint") {
    view.setBigInt64(record + RECORD.wideImmediate, immediate, true);
  } else {
    view.setInt32(record + RECORD.displacement, instruction.displacement, true);
    view.setInt32(record + RECORD.immediate, form.unit === "x87" ? instruction.opcode : immediate, true);
  }
}

/** Says what runs a record: a slot of `HANDLERS`. */
export function writeSlot({ bytes, words }: MachineMemory, record: number, slot: number): void {
  const address = record + RECORD.slotAndAddressing;
  words[address / 4] = (slot << SLOT_SHIFT) | bytes[address];
}

export function readSlot(record: Value): Value {
  return loadOfConstant("i32", record, RECORD.slotAndAddressing).shiftRight(SLOT_SHIFT);
}

export function readRegisterOffset(record: Value, name: "reg" | "rm" | "base" | "index"): Value {
  return loadOfConstant("u8", record, RECORD[name]);
}

export function readField(
  record: Value,
  name: Exclude<keyof Fields, "reg" | "rm" | "base" | "index">,
  shape: Shape,
): Value {
  const addressing = loadOfConstant("u8", record, RECORD.slotAndAddressing);
  switch (name) {
    case "length":
      return loadOfConstant("u8", record, RECORD.length);
    case "scale":
      return addressing.and(SCALE_MASK);
    case "ripRelative":
      return addressing.bit(RIP_RELATIVE_SHIFT);
    case "segment":
      return addressing.shiftRight(SEGMENT_SHIFT);
    case "immediate":
      return hasWideImmediate(shape)
        ? loadOfConstant("i64", record, RECORD.wideImmediate)
        : loadOfConstant("s32", record, RECORD.immediate);
    default:
      return loadOfConstant("i32", record, RECORD[name]);
  }
}

function hasWideImmediate(shape: Shape): boolean {
  return shape.form.operands.some(
    ({ place, encoded }) => (place === "offset" ? shape.addressSize : sizeOf(encoded ?? 0, shape)) === 8,
  );
}
