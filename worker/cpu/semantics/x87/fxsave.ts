/** FXSAVE, FXRSTOR (SDM volume 1, 10.5.1) and the other instructions of their opcode. */

import { i32, i64, type Value } from "../../../wasm/value.ts";
import { VECTOR } from "../../architecture.ts";
import type { Emitter, Pointer } from "../../emit/emitter.ts";
import { asMemory, type Operand } from "../../emit/operand.ts";
import { MODE } from "../../mode.ts";
import { type Field, REGISTER_COUNT, STATE, VECTOR_SIZE } from "../../state.ts";
import { setControlAndStatus, statusWord } from "./control.ts";
import { restoreStack, saveStack } from "./registers.ts";
import { EXPONENT_OFFSET, OPCODE_MASK, STACK_DEPTH } from "./words.ts";

export const IMAGE_SIZE = 512;
const IMAGE = {
  CONTROL: 0,
  STATUS: 2,
  TAGS: 4,
  OPCODE: 6,
  MXCSR: 24,
  MXCSR_MASK: 28,
  STACK: 32,
  XMM: 160,
} as const;
const MXCSR_WRITABLE = 0xffff;

/** With REX.W a pointer is a 64-bit offset; without it, a 32-bit offset and a selector. */
const POINTERS: readonly { start: number; offset: Field; selector: Field }[] = [
  { start: 8, offset: STATE.x87CodeOffset, selector: STATE.x87CodeSelector },
  { start: 16, offset: STATE.x87DataOffset, selector: STATE.x87DataSelector },
];

/** The upper half of each stack slot, where zeros follow the sign and exponent. */
const SLOT_PADDING = Array.from(
  { length: STACK_DEPTH },
  (_, index) => IMAGE.STACK + index * VECTOR_SIZE + EXPONENT_OFFSET,
);

function xmmRegisters(cpu: Emitter): Operand[] {
  const length = cpu.mode & MODE.LONG ? REGISTER_COUNT : REGISTER_COUNT / 2;
  return Array.from({ length }, (_, index) => ({ kind: "xmm", size: VECTOR_SIZE, index: i32(index) }));
}

export function saveState(cpu: Emitter, target: Operand): void {
  const { code } = cpu;
  const vectors = xmmRegisters(cpu).map((register) => cpu.loadVector(register));
  const fields = [
    ["u16", IMAGE.CONTROL, cpu.get(STATE.x87Control)],
    ["u16", IMAGE.STATUS, statusWord(cpu)],
    ["u16", IMAGE.TAGS, cpu.get(STATE.x87Tags)],
    ["u16", IMAGE.OPCODE, cpu.get(STATE.x87Opcode)],
    ...POINTERS.map(({ start, offset, selector }) => {
      const segmented = cpu.get(offset).toI32().toI64().or(cpu.get(selector).toI64().shiftLeft(32));
      return ["i64", start, cpu.operandSize === 8 ? cpu.get(offset) : segmented] as const;
    }),
    ["i32", IMAGE.MXCSR, cpu.get(STATE.mxcsr)],
    ["i32", IMAGE.MXCSR_MASK, i32(MXCSR_WRITABLE)],
    ...SLOT_PADDING.map((start) => ["i64", start, i64(0)] as const),
    ...vectors.map((vector, index) => ["v128", IMAGE.XMM + index * VECTOR_SIZE, vector] as const),
  ] as const;
  const write = ({ address, offset }: Pointer): void => {
    for (const [kind, start, value] of fields) {
      code.store(kind, address, value, offset + start);
    }
    code.run(saveStack, address.add(offset).add(IMAGE.STACK), i32(VECTOR_SIZE));
  };
  cpu.writeBytes(asMemory(target), write, true);
}

export function restoreState(cpu: Emitter, source: Operand): void {
  const { code } = cpu;
  const { address, offset: base } = cpu.readable(asMemory(source));
  setMxcsr(cpu, code.load("i32", address, base + IMAGE.MXCSR));
  setControlAndStatus(
    cpu,
    code.load("u16", address, base + IMAGE.CONTROL),
    code.load("u16", address, base + IMAGE.STATUS),
  );
  cpu.set(STATE.x87Tags, code.load("u8", address, base + IMAGE.TAGS));
  cpu.set(STATE.x87Opcode, code.load("u16", address, base + IMAGE.OPCODE).and(OPCODE_MASK));
  for (const { start, offset, selector } of POINTERS) {
    const pointer = code.load("i64", address, base + start);
    cpu.set(offset, cpu.operandSize === 8 ? pointer : pointer.toI32().toI64());
    cpu.set(selector, cpu.operandSize === 8 ? 0 : pointer.shiftRight(32).toI32());
  }
  xmmRegisters(cpu).forEach((register, index) =>
    cpu.storeVector(register, code.load("v128", address, base + IMAGE.XMM + index * VECTOR_SIZE)),
  );
  cpu.onCommit(() => code.run(restoreStack, address.add(base).add(IMAGE.STACK), i32(VECTOR_SIZE)));
}

function setMxcsr(cpu: Emitter, value: Value): void {
  cpu.faultIf(value.hasAny(~MXCSR_WRITABLE), VECTOR.GP);
  cpu.set(STATE.mxcsr, value);
}

export function loadMxcsr(cpu: Emitter, source: Operand): void {
  setMxcsr(cpu, cpu.load(source));
}

export function storeMxcsr(cpu: Emitter, target: Operand): void {
  cpu.store(target, cpu.get(STATE.mxcsr));
}

/** There is no cache to flush, but the address faults as a read of it would. */
export function flushCacheLine(cpu: Emitter, line: Operand): void {
  cpu.load(line);
}
