import type { OpcodeTable } from "./form.ts";
import { VECTOR_FLOAT_TABLE } from "./vector-float-table.ts";
import { VECTOR_INTEGER_TABLE } from "./vector-integer-table.ts";
import { VECTOR_MOVE_TABLE } from "./vector-move-table.ts";

/** MMX, and SSE up to SSE4.2. */
export const VECTOR_TABLE: OpcodeTable = {
  ...VECTOR_MOVE_TABLE,
  ...VECTOR_INTEGER_TABLE,
  ...VECTOR_FLOAT_TABLE,
};
