/** FNSTENV, FLDENV, FNSAVE and FRSTOR, in the four layouts of the SDM, volume 1, figures 8-9 to 8-12. */

import { i32, type Value } from "../../../wasm/value.ts";
import type { Core } from "../../core.ts";
import type { Emitter } from "../../emit/emitter.ts";
import { type Helper, helper } from "../../emit/helper.ts";
import { asMemory, type Operand } from "../../emit/operand.ts";
import { ALL_EXCEPTIONS } from "../../float/environment.ts";
import { EXTENDED, unpack } from "../../float/format.ts";
import { MODE } from "../../mode.ts";
import { type CpuState, STATE } from "../../state.ts";
import { initialize, setControlAndStatus, statusWord } from "./control.ts";
import { readRegister, writeRegister } from "./fpu.ts";
import { helperAddress } from "./instruction.ts";
import { checkPendingException } from "./pending.ts";
import { fromBytes, toBytes } from "./places.ts";
import { EXTENDED_SIZE, OPCODE_MASK, STACK_DEPTH, STATUS, TOP_SHIFT } from "./words.ts";

/** The environment is seven slots of 2 or 4 bytes: control, status, tags, and two for each pointer. */
const SLOT_COUNT = 7;
const TAG = { VALID: 0, ZERO: 1, SPECIAL: 2, EMPTY: 3 } as const;
const UNUSED_HALF = 0xffff_0000;
/** In real mode, a pointer's second slot has the linear address's upper half from this bit. */
const UPPER_ADDRESS_SHIFT = 12;
const REGISTERS = Array.from({ length: STACK_DEPTH }, (_, index) => index);

function tagOf(core: Core, physical: number): number {
  if (!(core.state.x87Tags & (1 << physical))) {
    return TAG.EMPTY;
  }
  const { kind, denormal } = unpack(EXTENDED, readRegister(core, physical));
  if (kind === "zero") {
    return TAG.ZERO;
  }
  return kind === "finite" && !denormal ? TAG.VALID : TAG.SPECIAL;
}

function realPointer(selector: number, offset: bigint): [number, number] {
  const linear = 16 * selector + Number(BigInt.asUintN(32, offset));
  return [linear | UNUSED_HALF, (linear >>> 16) << UPPER_ADDRESS_SHIFT];
}

function pointerSlots({ state, mode }: Core): number[] {
  if (mode & MODE.PROTECTED) {
    const [code, data] = [state.x87CodeOffset, state.x87DataOffset].map((offset) =>
      Number(BigInt.asUintN(32, offset)),
    );
    return [code, state.x87CodeSelector | (state.x87Opcode << 16), data, state.x87DataSelector | UNUSED_HALF];
  }
  const [codeLow, codeHigh] = realPointer(state.x87CodeSelector, state.x87CodeOffset);
  return [codeLow, codeHigh | state.x87Opcode, ...realPointer(state.x87DataSelector, state.x87DataOffset)];
}

function realOffset(low: number, high: number): bigint {
  return BigInt(((low & 0xffff) | ((high >>> UPPER_ADDRESS_SHIFT) << 16)) >>> 0);
}

function loadPointers(
  state: CpuState,
  isProtected: boolean,
  [code, codeMore, data, dataMore]: number[],
): void {
  state.x87Opcode = (isProtected ? codeMore >>> 16 : codeMore) & OPCODE_MASK;
  state.x87CodeOffset = isProtected ? BigInt(code) : realOffset(code, codeMore);
  state.x87DataOffset = isProtected ? BigInt(data) : realOffset(data, dataMore);
  state.x87CodeSelector = isProtected ? codeMore : 0;
  state.x87DataSelector = isProtected ? dataMore : 0;
}

function imageSize(slotSize: number, registerCount: number): number {
  return SLOT_COUNT * slotSize + registerCount * EXTENDED_SIZE;
}

const writeImage = helper(["i64", "i32", "i32"], "void", (core, address, slotSize, registerCount) => {
  const { x87Control, x87Status, x87Top } = core.state;
  const tags = REGISTERS.reduce((word, physical) => word | (tagOf(core, physical) << (2 * physical)), 0);
  const words = [x87Control, x87Status | (x87Top << TOP_SHIFT), tags].map((word) => word | UNUSED_HALF);
  const image = new Uint8Array(imageSize(slotSize, registerCount));
  [...words, ...pointerSlots(core)].forEach((slot, index) =>
    image.set(toBytes(BigInt(slot), slotSize), index * slotSize),
  );
  for (let index = 0; index < registerCount; index++) {
    image.set(
      toBytes(readRegister(core, (x87Top + index) % STACK_DEPTH), EXTENDED_SIZE),
      imageSize(slotSize, index),
    );
  }
  core.linear.writeBytes(address, image);
});

/** Loads all but the control and status words, which it gives as the low and high half of its result. */
const readImage = helper(["i64", "i32", "i32"], "i32", (core, address, slotSize, registerCount) => {
  const image = core.linear.readBytes(address, imageSize(slotSize, registerCount));
  const bitsAt = (start: number, size: number): bigint => fromBytes(image.subarray(start, start + size));
  const [control, status, tags, ...pointers] = Array.from({ length: SLOT_COUNT }, (_, index) =>
    Number(bitsAt(index * slotSize, slotSize)),
  );
  const present = REGISTERS.filter((physical) => ((tags >> (2 * physical)) & TAG.EMPTY) !== TAG.EMPTY);
  core.state.x87Tags = present.reduce((bits, physical) => bits | (1 << physical), 0);
  loadPointers(core.state, (core.mode & MODE.PROTECTED) !== 0, pointers);
  const top = (status & STATUS.TOP) >> TOP_SHIFT;
  for (let index = 0; index < registerCount; index++) {
    writeRegister(core, (top + index) % STACK_DEPTH, bitsAt(imageSize(slotSize, index), EXTENDED_SIZE));
  }
  return (control & 0xffff) | (status << 16);
});

function transferImage(cpu: Emitter, transfer: Helper, operand: Operand, registerCount: number): Value {
  const slotSize = Math.min(cpu.operandSize, 4);
  const image = cpu.displaced(asMemory(operand), 0, imageSize(slotSize, registerCount));
  const address = helperAddress(cpu, image, transfer === writeImage ? "write" : "read");
  return cpu.call(transfer, address, i32(slotSize), i32(registerCount));
}

function loadImage(cpu: Emitter, source: Operand, registerCount: number): void {
  checkPendingException(cpu);
  const words = transferImage(cpu, readImage, source, registerCount);
  setControlAndStatus(cpu, words.and(0xffff), words.shiftRight(16));
}

export function storeEnvironment(cpu: Emitter, target: Operand): void {
  transferImage(cpu, writeImage, target, 0);
  setControlAndStatus(cpu, cpu.get(STATE.x87Control).or(ALL_EXCEPTIONS), statusWord(cpu));
}

export function loadEnvironment(cpu: Emitter, source: Operand): void {
  loadImage(cpu, source, 0);
}

export function save(cpu: Emitter, target: Operand): void {
  transferImage(cpu, writeImage, target, STACK_DEPTH);
  initialize(cpu);
}

export function restore(cpu: Emitter, source: Operand): void {
  loadImage(cpu, source, STACK_DEPTH);
}
