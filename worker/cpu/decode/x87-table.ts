import type { OpcodeTable } from "./form.ts";

export const X87_TABLE: OpcodeTable = {};
