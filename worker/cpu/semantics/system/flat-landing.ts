/** The end of the transfers that a 64-bit kernel makes all the time, as plain Wasm. */

import { i32, i64, type Value } from "../../../wasm/value.ts";
import { ARITHMETIC_FLAGS, FLAG } from "../../architecture.ts";
import type { Emitter } from "../../emit/emitter.ts";
import { MODE } from "../../mode.ts";
import { CS, SS, STATE } from "../../state.ts";
import { DPL_SHIFT, RPL_MASK } from "../../system/descriptors.ts";
import { ALL_FLAGS } from "../../system/flags.ts";
import { FLAT_END, FLAT_LIMIT, REAL_LIMIT } from "../../system/segments.ts";
import { codeAttributes, stackAttributes } from "../../system/system-calls.ts";
import { segmentField } from "./fields.ts";

const USER_MODE = MODE.UNPRIVILEGED | MODE.USER;
const LOADED_SYSTEM_FLAGS = ALL_FLAGS & ~(ARITHMETIC_FLAGS | FLAG.RF | FLAG.VM);

export interface FlatLanding {
  /** Selectors, whose RPL is ignored. */
  readonly code: Value;
  readonly stack: Value;
  readonly stackIsNull?: Value;
  /** 0 or 3. */
  readonly cpl: Value;
  readonly rip: Value;
  /** RF and VM end up clear. */
  readonly flags: Value;
}

/** The attributes of a flat CS or SS. */
export function flatAttributes(index: number, cpl: Value): Value {
  return cpl.shiftLeft(DPL_SHIFT).or(index === CS ? codeAttributes(0, true) : stackAttributes(0));
}

function setFlatSegment(cpu: Emitter, index: number, selector: Value, cpl: Value, isNull = i32(0)): void {
  const end = isNull.select(i64(0), FLAT_END);
  cpu.set(segmentField(index, "selector"), selector.and(~RPL_MASK).or(cpl));
  cpu.set(segmentField(index, "attributes"), isNull.select(i32(0), flatAttributes(index, cpl)));
  cpu.set(segmentField(index, "base"), 0);
  cpu.set(segmentField(index, "limit"), isNull.select(i32(REAL_LIMIT), FLAT_LIMIT));
  cpu.set(segmentField(index, "lowest"), 0);
  cpu.set(segmentField(index, "readEnd"), end);
  cpu.set(segmentField(index, "writeEnd"), index === CS ? 0 : end);
}

/** Goes from 64-bit code to 64-bit code. */
export function landFlat(cpu: Emitter, { code, stack, stackIsNull, cpl, rip, flags }: FlatLanding): void {
  cpu.flags.fromWord(flags);
  cpu.set(STATE.systemFlags, flags.and(LOADED_SYSTEM_FLAGS).or(FLAG.ALWAYS_SET));
  setFlatSegment(cpu, CS, code, cpl);
  setFlatSegment(cpu, SS, stack, cpl, stackIsNull);
  cpu.set(STATE.cpl, cpl);
  const otherBits = cpu.get(STATE.context).and(~USER_MODE);
  cpu.set(STATE.context, otherBits.or(cpl.select(i32(USER_MODE), 0)));
  cpu.jumpToNewMode(rip);
}

export function isStepped(cpu: Emitter): Value {
  return cpu.get(STATE.systemFlags).and(FLAG.TF);
}

/** Whether loading these flags might call for a trap or an interrupt, which `landFlat` does not see to. */
export function mayEndSlice(cpu: Emitter, flags: Value): Value {
  return flags.and(FLAG.TF).or(cpu.get(STATE.interruptRequest));
}
