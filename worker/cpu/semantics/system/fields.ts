import type { Value } from "../../../wasm/value.ts";
import type { Emitter } from "../../emit/emitter.ts";
import { resize } from "../../emit/integers.ts";
import type { Operand } from "../../emit/operand.ts";
import { ARRAYS, type Field, SEGMENT, SEGMENT_SIZE } from "../../state.ts";

export function segmentField(index: number, name: keyof typeof SEGMENT): Field {
  const { kind, address } = SEGMENT[name];
  return { kind, address: ARRAYS.segments + index * SEGMENT_SIZE + address };
}

/** Stores a value of any type, cut or extended to the operand's size. */
export function storeResized(cpu: Emitter, target: Operand, value: Value): void {
  cpu.store(target, resize(value, target.size));
}
