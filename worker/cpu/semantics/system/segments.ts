/** Instructions on segment registers, descriptor tables and selectors. */

import { i32, type Value } from "../../../wasm/value.ts";
import { VECTOR } from "../../architecture.ts";
import type { Core } from "../../core.ts";
import type { Emitter, Semantics } from "../../emit/emitter.ts";
import { helper } from "../../emit/helper.ts";
import { isNotCanonical, resize } from "../../emit/integers.ts";
import { asMemory, type Operand } from "../../emit/operand.ts";
import { MODE } from "../../mode.ts";
import { type Field, SS, STATE } from "../../state.ts";
import { RPL_MASK, type Segment } from "../../system/descriptors.ts";
import { loadSegment } from "../../system/segments.ts";
import { inspect, loadLocalTable, loadTaskRegister } from "../../system/system-segments.ts";
import { popValue, pushValue } from "../stack.ts";
import { segmentField, storeResized } from "./fields.ts";
import { loadAnySegment, loadDataSegment } from "./segment-loads.ts";

const LOAD_LOCAL_TABLE = helper(["i32"], "void", loadLocalTable);
const LOAD_TASK_REGISTER = helper(["i32"], "void", loadTaskRegister);

/** Nothing may come between a load of SS and the next instruction, which is expected to load ESP. */
const LOAD_STACK_SEGMENT = helper(["i32", "i64"], "void", (core, selector, nextRip) => {
  loadSegment(core, SS, selector);
  core.state.shadowRip = nextRip;
  core.system.internal.stackShadowRip = nextRip;
});

const SELECTOR_SIZE = 2;
const LIMIT_SIZE = 2;
/** With an operand size of 2, LGDT and LIDT load the 24 bits that the 80286 had. */
const SHORT_BASE_MASK = 0xff_ffff;
const NO_ANSWER = -1n;

export interface TableRegister {
  readonly base: Field;
  readonly limit: Field;
}

export const GDTR: TableRegister = { base: STATE.gdtBase, limit: STATE.gdtLimit };
export const IDTR: TableRegister = { base: STATE.idtBase, limit: STATE.idtLimit };

function loadSelector(cpu: Emitter, index: number, selector: Value): void {
  if (index === SS) {
    cpu.call(LOAD_STACK_SEGMENT, selector, cpu.nextRip);
  } else {
    loadDataSegment(cpu, index, selector);
  }
}

/** MOV from a segment register, SLDT and STR. */
export function storeSelector(index: number): Semantics {
  return (cpu, target) => storeResized(cpu, target, cpu.get(segmentField(index, "selector")));
}

export function moveToSegment(index: number): Semantics {
  return (cpu, source) => loadSelector(cpu, index, cpu.load(source));
}

export function pushSegment(index: number): Semantics {
  return (cpu) => pushValue(cpu, resize(cpu.get(segmentField(index, "selector")), cpu.operandSize));
}

export function popSegment(index: number): Semantics {
  return (cpu) => loadSelector(cpu, index, resize(popValue(cpu), SELECTOR_SIZE));
}

export function readFarPointer(cpu: Emitter, pointer: Operand): { offset: Value; selector: Value } {
  const memory = asMemory(pointer);
  return {
    offset: cpu.load(cpu.displaced(memory, 0, cpu.operandSize)),
    selector: cpu.load(cpu.displaced(memory, cpu.operandSize, SELECTOR_SIZE)),
  };
}

/** LDS, LES, LSS, LFS and LGS. */
export function loadFarPointer(index: number): Semantics {
  return (cpu, target, pointer) => {
    const { offset, selector } = readFarPointer(cpu, pointer);
    cpu.store(target, offset);
    (index === SS ? loadAnySegment : loadDataSegment)(cpu, index, selector);
  };
}

export function lldt(cpu: Emitter, source: Operand): void {
  cpu.call(LOAD_LOCAL_TABLE, cpu.load(source));
}

export function ltr(cpu: Emitter, source: Operand): void {
  cpu.call(LOAD_TASK_REGISTER, cpu.load(source));
}

function baseSize(cpu: Emitter): number {
  return cpu.mode & MODE.LONG ? 8 : 4;
}

/** SGDT and SIDT. */
export function storeTableRegister(table: TableRegister): Semantics {
  return (cpu, target) => {
    const limit = cpu.get(table.limit);
    const base = resize(cpu.get(table.base), baseSize(cpu));
    cpu.writeBytes(cpu.displaced(asMemory(target), 0, LIMIT_SIZE + baseSize(cpu)), ({ address, offset }) => {
      cpu.code.store("u16", address, limit, offset);
      cpu.code.store(baseSize(cpu) === 8 ? "i64" : "i32", address, base, offset + LIMIT_SIZE);
    });
  };
}

/** LGDT and LIDT. */
export function loadTableRegister(table: TableRegister): Semantics {
  return (cpu, source) => {
    const limit = cpu.load(cpu.displaced(asMemory(source), 0, LIMIT_SIZE));
    const base = cpu.load(cpu.displaced(asMemory(source), LIMIT_SIZE, baseSize(cpu))).toI64();
    const isShort = cpu.operandSize === 2 && !(cpu.mode & MODE.LONG);
    cpu.faultIf(isNotCanonical(base), VECTOR.GP);
    cpu.set(table.limit, limit);
    cpu.set(table.base, isShort ? base.and(SHORT_BASE_MASK) : base);
  };
}

/** LAR and LSL: ZF says whether there was an answer. If not, the target stays as it is. */
export function querySelector(query: (core: Core, selector: number) => number | undefined): Semantics {
  const ask = helper(["i32"], "i64", (core, selector) => BigInt(query(core, selector) ?? NO_ANSWER));
  return (cpu, target, source) => {
    const answer = cpu.call(ask, cpu.load(source));
    cpu.divertIf(answer.equal(NO_ANSWER), () => cpu.flags.update({ ZF: i32(0) }));
    storeResized(cpu, target, answer);
    cpu.flags.update({ ZF: i32(1) });
  };
}

/** VERR and VERW. */
export function verifySelector(allows: (segment: Segment) => boolean): Semantics {
  const verify = helper(["i32"], "i32", (core, selector) => {
    const segment = inspect(core, selector);
    return segment && allows(segment) ? 1 : 0;
  });
  return (cpu, source) => cpu.flags.update({ ZF: cpu.call(verify, cpu.load(source)) });
}

/** Writes, and so can fault as a write, only if the RPL is to be raised. */
export function arpl(cpu: Emitter, target: Operand, source: Operand): void {
  const selector = cpu.load(target);
  const wanted = cpu.load(source).and(RPL_MASK);
  cpu.divertIf(selector.and(RPL_MASK).aboveOrEqual(wanted), () => cpu.flags.update({ ZF: i32(0) }));
  cpu.store(target, selector.and(~RPL_MASK).or(wanted));
  cpu.flags.update({ ZF: i32(1) });
}
