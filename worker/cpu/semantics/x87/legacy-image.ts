/** FNSTENV, FLDENV, FNSAVE and FRSTOR, in the four layouts of the SDM, volume 1, figures 8-9 to 8-12. */

import { routine } from "../../../wasm/routine.ts";
import { i32, type Value } from "../../../wasm/value.ts";
import type { Emitter, Pointer } from "../../emit/emitter.ts";
import { INTEGER_STORAGE } from "../../emit/integers.ts";
import { asMemory, type MemoryOperand, type Operand } from "../../emit/operand.ts";
import { ALL_EXCEPTIONS } from "../../float/environment.ts";
import { MODE } from "../../mode.ts";
import { STATE } from "../../state.ts";
import { initialize, setControlAndStatus, statusWord } from "./control.ts";
import { isNormal, isZero, loadExtended } from "./fast/extended.ts";
import { checkPendingException } from "./pending.ts";
import { registerAt, restoreStack, saveStack } from "./registers.ts";
import { EXTENDED_SIZE, OPCODE_MASK, STACK_DEPTH } from "./words.ts";

/** The environment is seven slots of 2 or 4 bytes: control, status, tags, and two for each pointer. */
const SLOT_COUNT = 7;
const TAG = { VALID: 0, ZERO: 1, SPECIAL: 2, EMPTY: 3 } as const;
const LOW_HALF = 0xffff;
const UNUSED_HALF = ~LOW_HALF;
/** In real mode, a pointer's second slot has the linear address's upper half from this bit. */
const UPPER_ADDRESS_SHIFT = 12;
const REGISTERS = Array.from({ length: STACK_DEPTH }, (_, index) => index);

const tagWord = routine("x87TagWord", { parameters: [], result: "i32" }, (code) => {
  const present = code.load("u8", STATE.x87Tags.address);
  return REGISTERS.reduce((word, physical) => {
    const value = loadExtended(code, registerAt(i32(physical)));
    const content = isNormal(value).select(i32(TAG.VALID), isZero(value).select(i32(TAG.ZERO), TAG.SPECIAL));
    return word.or(
      present
        .bit(physical)
        .select(content, TAG.EMPTY)
        .shiftLeft(2 * physical),
    );
  }, i32(0));
});

function presentRegisters(tags: Value): Value {
  const bits = REGISTERS.map((physical) =>
    tags
      .not()
      .hasAny(TAG.EMPTY << (2 * physical))
      .shiftLeft(physical),
  );
  return bits.reduce((all, bit) => all.or(bit));
}

function realPointer(selector: Value, offset: Value): [Value, Value] {
  const linear = selector.shiftLeft(4).add(offset);
  return [linear.or(UNUSED_HALF), linear.shiftRight(16).shiftLeft(UPPER_ADDRESS_SHIFT)];
}

function pointerSlots(cpu: Emitter): Value[] {
  const [codeSelector, codeOffset] = [cpu.get(STATE.x87CodeSelector), cpu.get(STATE.x87CodeOffset).toI32()];
  const [dataSelector, dataOffset] = [cpu.get(STATE.x87DataSelector), cpu.get(STATE.x87DataOffset).toI32()];
  const opcode = cpu.get(STATE.x87Opcode);
  if (cpu.mode & MODE.PROTECTED) {
    return [codeOffset, codeSelector.or(opcode.shiftLeft(16)), dataOffset, dataSelector.or(UNUSED_HALF)];
  }
  const [codeLow, codeHigh] = realPointer(codeSelector, codeOffset);
  return [codeLow, codeHigh.or(opcode), ...realPointer(dataSelector, dataOffset)];
}

function realOffset(low: Value, high: Value): Value {
  return low.and(LOW_HALF).or(high.shiftRight(UPPER_ADDRESS_SHIFT).shiftLeft(16));
}

function setPointers(cpu: Emitter, [code, codeMore, data, dataMore]: Value[]): void {
  const isProtected = (cpu.mode & MODE.PROTECTED) !== 0;
  cpu.set(STATE.x87Opcode, codeMore.shiftRight(isProtected ? 16 : 0).and(OPCODE_MASK));
  cpu.set(STATE.x87CodeOffset, (isProtected ? code : realOffset(code, codeMore)).toI64());
  cpu.set(STATE.x87DataOffset, (isProtected ? data : realOffset(data, dataMore)).toI64());
  cpu.set(STATE.x87CodeSelector, isProtected ? codeMore : 0);
  cpu.set(STATE.x87DataSelector, isProtected ? dataMore : 0);
}

function slotSize(cpu: Emitter): number {
  return Math.min(cpu.operandSize, 4);
}

type Contents = "environment" | "everything";

function imageAt(cpu: Emitter, operand: Operand, contents: Contents): MemoryOperand {
  const stackSize = contents === "everything" ? STACK_DEPTH * EXTENDED_SIZE : 0;
  return { ...asMemory(operand), size: SLOT_COUNT * slotSize(cpu) + stackSize };
}

function stackIn(cpu: Emitter, { address, offset }: Pointer): Value {
  return address.add(offset).add(SLOT_COUNT * slotSize(cpu));
}

function storeImage(cpu: Emitter, target: Operand, contents: Contents): void {
  const { code } = cpu;
  const size = slotSize(cpu);
  const words = [cpu.get(STATE.x87Control), statusWord(cpu), code.call(tagWord)];
  const slots = [...words.map((word) => word.or(UNUSED_HALF)), ...pointerSlots(cpu)];
  cpu.writeBytes(imageAt(cpu, target, contents), (image) => {
    slots.forEach((slot, index) =>
      code.store(INTEGER_STORAGE[size], image.address, slot, image.offset + index * size),
    );
    if (contents === "everything") {
      code.run(saveStack, stackIn(cpu, image), i32(EXTENDED_SIZE));
    }
  });
}

function loadImage(cpu: Emitter, source: Operand, contents: Contents): void {
  const { code } = cpu;
  const size = slotSize(cpu);
  checkPendingException(cpu);
  const image = cpu.readable(imageAt(cpu, source, contents));
  const [control, status, tags, ...pointers] = Array.from({ length: SLOT_COUNT }, (_, index) =>
    code.load(INTEGER_STORAGE[size], image.address, image.offset + index * size),
  );
  setControlAndStatus(cpu, control, status);
  cpu.set(STATE.x87Tags, presentRegisters(tags));
  setPointers(cpu, pointers);
  if (contents === "everything") {
    cpu.onCommit(() => code.run(restoreStack, stackIn(cpu, image), i32(EXTENDED_SIZE)));
  }
}

export function storeEnvironment(cpu: Emitter, target: Operand): void {
  storeImage(cpu, target, "environment");
  setControlAndStatus(cpu, cpu.get(STATE.x87Control).or(ALL_EXCEPTIONS), statusWord(cpu));
}

export function loadEnvironment(cpu: Emitter, source: Operand): void {
  loadImage(cpu, source, "environment");
}

export function save(cpu: Emitter, target: Operand): void {
  storeImage(cpu, target, "everything");
  initialize(cpu);
}

export function restore(cpu: Emitter, source: Operand): void {
  loadImage(cpu, source, "everything");
}
