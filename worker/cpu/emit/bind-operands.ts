/** Turns the decode table's operand codes into operands. */

import { i32, type Value } from "../../wasm/value.ts";
import { sizeOf } from "../decode/instruction.ts";
import type { OperandCode } from "../decode/operand-codes.ts";
import { type BaseEmitter, GENERAL_BANK } from "./base-emitter.ts";
import { resize } from "./integers.ts";
import type { Operand } from "./operand.ts";

export function bindOperand(cpu: BaseEmitter, code: OperandCode, position: number): Operand {
  const { shape } = cpu;
  const size = sizeOf(code.size, shape);
  switch (code.place) {
    case "immediate":
      return { kind: "immediate", size, value: resize(immediateValue(cpu, code, position), size) };
    case "offset":
      return cpu.memoryAt("data", cpu.field("immediate"), size);
    case "fixed": {
      const value = i32(code.fixed ?? 0);
      return code.registers
        ? { kind: code.registers, size, index: value }
        : { kind: "immediate", size, value };
    }
    case "reg":
      return { kind: shape.regIsHighByte ? "highByte" : kindOf(code), size, index: cpu.field("reg") };
    default:
      if (code.place === "rm" && shape.inMemory) {
        const memory = cpu.memoryAt("data", effectiveAddress(cpu), size);
        return code.aligned ? { ...memory, aligned: true } : memory;
      }
      return {
        kind: shape.rmIsHighByte ? "highByte" : kindOf(code),
        size: sizeOf(code.registerSize ?? code.size, shape),
        index: cpu.field("rm"),
      };
  }
}

function kindOf({ registers = "general" }: OperandCode): NonNullable<OperandCode["registers"]> {
  return registers;
}

function immediateValue(cpu: BaseEmitter, code: OperandCode, position: number): Value {
  if (code.specialised) {
    return i32(cpu.shape.knownImmediate);
  }
  const isSecond = cpu.shape.form.operands[position - 1]?.place === "immediate";
  return isSecond ? cpu.field("displacement") : cpu.field("immediate");
}

/** The displacement is added last, so that the JIT sees neighbouring addresses as one base plus constants. */
function effectiveAddress(cpu: BaseEmitter): Value {
  const width = Math.max(cpu.addressSize, 4);
  const base = cpu
    .field("ripRelative")
    .select(cpu.nextRip, cpu.readRegister(GENERAL_BANK, cpu.field("base")));
  const index = resize(cpu.readRegister(GENERAL_BANK, cpu.field("index")), width);
  const displacement = resize(cpu.field("displacement").toI64Signed(), width);
  return resize(base, width)
    .add(index.shiftLeft(cpu.field("scale")))
    .add(displacement);
}
