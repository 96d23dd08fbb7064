/** The instructions that manage the x87 itself. They leave the last-instruction pointers alone. */

import type { Value } from "../../../wasm/value.ts";
import { CR0, VECTOR } from "../../architecture.ts";
import type { Emitter } from "../../emit/emitter.ts";
import type { Operand } from "../../emit/operand.ts";
import { ALL_EXCEPTIONS } from "../../float/environment.ts";
import { STATE } from "../../state.ts";
import { checkPendingException } from "./pending.ts";
import { CONDITION_CODES, CONTROL, INITIAL_CONTROL, PENDING, STATUS, TOP_SHIFT } from "./words.ts";

const CLEARED_BY_INITIALIZATION = [
  STATE.x87Status,
  STATE.x87Top,
  STATE.x87Tags,
  STATE.x87ErrorSignaled,
  STATE.x87Opcode,
  STATE.x87CodeSelector,
  STATE.x87CodeOffset,
  STATE.x87DataSelector,
  STATE.x87DataOffset,
];

export function initialize(cpu: Emitter): void {
  cpu.set(STATE.x87Control, INITIAL_CONTROL);
  for (const field of CLEARED_BY_INITIALIZATION) {
    cpu.set(field, 0);
  }
}

export function clearExceptions(cpu: Emitter): void {
  cpu.set(STATE.x87Status, cpu.get(STATE.x87Status).and(CONDITION_CODES));
  cpu.set(STATE.x87ErrorSignaled, 0);
}

export function wait(cpu: Emitter): void {
  const unavailable = CR0.MP | CR0.TS;
  cpu.faultIf(cpu.get(STATE.cr0).and(unavailable).equal(unavailable), VECTOR.NM);
  checkPendingException(cpu);
}

/** Sets both words, and from them whether an exception is pending. TOP is left out. */
function setWords(cpu: Emitter, control: Value, status: Value): void {
  const unmasked = status.and(control.not()).and(ALL_EXCEPTIONS);
  const settled = status.and(~(PENDING | STATUS.TOP));
  cpu.set(STATE.x87Control, control.and(CONTROL.WRITABLE).or(CONTROL.ALWAYS_SET));
  cpu.set(STATE.x87Status, unmasked.select(settled.or(PENDING), settled));
  cpu.set(STATE.x87ErrorSignaled, unmasked.select(cpu.get(STATE.x87ErrorSignaled), 0));
}

export function loadControlWord(cpu: Emitter, source: Operand): void {
  checkPendingException(cpu);
  setWords(cpu, cpu.load(source), cpu.get(STATE.x87Status));
}

export function storeControlWord(cpu: Emitter, target: Operand): void {
  cpu.store(target, cpu.get(STATE.x87Control));
}

export function statusWord(cpu: Emitter): Value {
  return cpu.get(STATE.x87Status).or(cpu.get(STATE.x87Top).shiftLeft(TOP_SHIFT));
}

export function storeStatusWord(cpu: Emitter, target: Operand): void {
  cpu.store(target, statusWord(cpu));
}

export function setControlAndStatus(cpu: Emitter, control: Value, status: Value): void {
  setWords(cpu, control, status);
  cpu.set(STATE.x87Top, status.and(STATUS.TOP).shiftRight(TOP_SHIFT));
}
