import type { Entry, Form, OpcodeTable } from "./form.ts";
import { ONE_BYTE_TABLE } from "./one-byte-table.ts";
import { SYSTEM_TABLE } from "./system-table.ts";
import { TWO_BYTE_TABLE } from "./two-byte-table.ts";
import { VECTOR_TABLE } from "./vector-table.ts";
import { X87_TABLE } from "./x87-table.ts";

export const OPCODE_MAP: OpcodeTable = {
  ...ONE_BYTE_TABLE,
  ...TWO_BYTE_TABLE,
  ...SYSTEM_TABLE,
  ...X87_TABLE,
  ...VECTOR_TABLE,
};

function formsIn(entry: Entry): Form[] {
  if (!entry) return [];
  return entry.by ? entry.entries.flatMap(formsIn) : [entry];
}

/** In an order that, unlike that of their ids, is the same in every bundle. */
export function allForms(): Form[] {
  return [...new Set(Object.values(OPCODE_MAP).flatMap(formsIn))];
}
