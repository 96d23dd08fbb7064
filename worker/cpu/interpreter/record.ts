/** A decoded instruction in memory, as the interpreter reads it. */

import type { MachineMemory } from "../../bus/layout.ts";
import type { FunctionTable } from "../../wasm/routine.ts";
import type { Fields } from "../decode/instruction.ts";
import type { Field } from "../state.ts";

export const RECORD_SIZE = 28;

export const RECORD: Record<keyof Fields | "handler", Field> = {
  handler: { kind: "i32", address: 0 },
  length: { kind: "u8", address: 4 },
  reg: { kind: "u8", address: 5 },
  rm: { kind: "u8", address: 6 },
  base: { kind: "u8", address: 7 },
  index: { kind: "u8", address: 8 },
  scale: { kind: "u8", address: 9 },
  segment: { kind: "u8", address: 10 },
  ripRelative: { kind: "u8", address: 11 },
  opcode: { kind: "u16", address: 12 },
  displacement: { kind: "i32", address: 16 },
  immediate: { kind: "i64", address: 20 },
};

/** In place of a handler's slot, it follows the last record of a block. */
export const END_OF_BLOCK = 0;
export const END_OF_BLOCK_SIZE = 4;

/** What a handler gives. Unless it faulted, it has moved RIP on. */
export const OUTCOME = { NEXT: 0, JUMP: 1, CALL: 2, RETURN: 3, FAULT: 4 } as const;

/** A handler takes the address of a record and gives an `OUTCOME`. */
export const HANDLERS: FunctionTable = {
  name: "handlers",
  signature: { parameters: ["i32"], result: "i32" },
};

export function writeRecord(
  { bytes, view }: MachineMemory,
  record: number,
  handler: number,
  fields: Fields,
): void {
  view.setUint32(record + RECORD.handler.address, handler, true);
  bytes[record + RECORD.length.address] = fields.length;
  bytes[record + RECORD.reg.address] = fields.reg;
  bytes[record + RECORD.rm.address] = fields.rm;
  bytes[record + RECORD.base.address] = fields.base;
  bytes[record + RECORD.index.address] = fields.index;
  bytes[record + RECORD.scale.address] = fields.scale;
  bytes[record + RECORD.segment.address] = fields.segment;
  bytes[record + RECORD.ripRelative.address] = fields.ripRelative;
  view.setUint16(record + RECORD.opcode.address, fields.opcode, true);
  view.setInt32(record + RECORD.displacement.address, fields.displacement, true);
  const { immediate } = fields;
  if (typeof immediate === "bigint") {
    view.setBigInt64(record + RECORD.immediate.address, immediate, true);
  } else {
    view.setInt32(record + RECORD.immediate.address, immediate, true);
    view.setInt32(record + RECORD.immediate.address + 4, immediate >> 31, true);
  }
}
