import type { OpcodeTable } from "./form.ts";

export const VECTOR_TABLE: OpcodeTable = {};
