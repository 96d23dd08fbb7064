import type { RepeatPrefix } from "../emit/emitter.ts";
import { MODE } from "../mode.ts";
import type { Form } from "./form.ts";
import type { SizeCode } from "./operand-codes.ts";

/** The bits of the mode that semantics can see. The decoder deals with the others. */
export const SHAPE_MODE_MASK = MODE.LONG | MODE.CODE_32 | MODE.STACK_32 | MODE.FLAT | MODE.PROTECTED;

/** What an interpreter handler is specialised for. */
export interface Shape {
  form: Form;
  mode: number;
  operandSize: number;
  addressSize: number;
  repeatPrefix: RepeatPrefix;
  /** The r/m operand is memory. */
  inMemory: boolean;
  /** The data segment has a base or a limit that matters. */
  segmented: boolean;
  regIsHighByte: boolean;
  rmIsHighByte: boolean;
  /** The value of a `Kb` operand. */
  knownImmediate: number;
}

/** What a handler reads from its record, and the JIT takes as constants. */
export interface Fields {
  length: number;
  reg: number;
  /** Also a register named by the opcode. */
  rm: number;
  base: number;
  index: number;
  scale: number;
  segment: number;
  ripRelative: number;
  opcode: number;
  /** Also a second immediate. */
  displacement: number;
  /** Sign-extended. Also a memory offset that follows the opcode. */
  immediate: number | bigint;
}

export type Instruction = Shape & Fields;

/** As `fields[name]`, which the engine cannot make quick for so many names. */
export function fieldOf(fields: Fields, name: Exclude<keyof Fields, "immediate">): number {
  switch (name) {
    case "reg":
      return fields.reg;
    case "rm":
      return fields.rm;
    case "base":
      return fields.base;
    case "index":
      return fields.index;
    case "scale":
      return fields.scale;
    case "displacement":
      return fields.displacement;
    case "segment":
      return fields.segment;
    case "ripRelative":
      return fields.ripRelative;
    default:
      return fields[name];
  }
}

export function sizeOf(code: SizeCode, { operandSize, mode }: Shape): number {
  switch (code) {
    case "v":
      return operandSize;
    case "y":
      return Math.max(operandSize, 4);
    case "z":
      return Math.min(operandSize, 4);
    case "pointer":
      return operandSize + 2;
    case "pair":
      return 2 * operandSize;
    case "native":
      return mode & MODE.LONG ? 8 : 4;
    default:
      return code;
  }
}

/** Tells apart the shapes of one form. */
export function shapeKey(shape: Shape): number {
  const repeat = shape.repeatPrefix === "none" ? 0 : shape.repeatPrefix === "repe" ? 1 : 2;
  let key = (shape.knownImmediate << 2) | repeat;
  key = (key << 4) | shape.operandSize;
  key = (key << 4) | shape.addressSize;
  key = (key << 1) | Number(shape.inMemory);
  key = (key << 1) | Number(shape.segmented);
  key = (key << 1) | Number(shape.regIsHighByte);
  key = (key << 1) | Number(shape.rmIsHighByte);
  return key * (SHAPE_MODE_MASK + 1) + shape.mode;
}
