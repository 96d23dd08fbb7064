/** IRET. A 64-bit kernel's return to flat segments of the GDT is plain Wasm; a helper does all other cases. */

import { i32, type Value } from "../../../wasm/value.ts";
import { FLAG } from "../../architecture.ts";
import type { Emitter } from "../../emit/emitter.ts";
import { helper } from "../../emit/helper.ts";
import { isNotCanonical } from "../../emit/integers.ts";
import { register } from "../../emit/operand.ts";
import { CS, RSP, SS, STATE } from "../../state.ts";
import { USER_LEVEL } from "../../system/checks.ts";
import { DR7 } from "../../system/debug.ts";
import { ATTRIBUTE, DESCRIPTOR_SIZE, DPL_SHIFT, LOCAL_TABLE, RPL_MASK } from "../../system/descriptors.ts";
import { returnFromInterrupt } from "../../system/far-returns.ts";
import { DATA_SEGMENTS } from "../../system/segments.ts";
import { segmentField } from "./fields.ts";
import { flatAttributes, isStepped, landFlat, mayEndSlice } from "./flat-landing.ts";

export const IRET = helper(["i32", "i64"], "void", returnFromInterrupt);

const STACK_POINTER = register(RSP, 8);
/** A descriptor with base 0, the highest limit and no attributes. */
const FLAT_DESCRIPTOR = 0x000f_0000_0000_ffffn;

export function iret(cpu: Emitter): void {
  const slowPath = (): void => cpu.transfer(IRET, i32(cpu.operandSize), cpu.nextRip);
  if (cpu.operandSize !== 8 || cpu.addressSize !== 8) {
    return slowPath();
  }
  cpu.divertIf(isSpecial(cpu), slowPath);
  const top = cpu.load(STACK_POINTER);
  const slot = (index: number): Value => cpu.load(cpu.stackAt(top.add(8 * index), 8));
  const rip = slot(0);
  const code = slot(1).toI32().and(0xffff);
  const flags = slot(2).toI32();
  const pointer = slot(3);
  const stack = slot(4).toI32().and(0xffff);
  const cpl = code.and(RPL_MASK);

  const staysInside = cpl.isZero();
  const goesToUser = cpl.equal(USER_LEVEL).and(hasInnerSegments(cpu).isZero());
  cpu.divertIf(
    staysInside.or(goesToUser).isZero().or(isNotCanonical(rip)).or(mayEndSlice(cpu, flags)),
    slowPath,
  );
  // An interrupt from user code leaves the kernel with a null SS, to which nested handlers return.
  const stackIsNull = stack.or(cpl).isZero();
  for (const [index, selector, needed] of [
    [CS, code, i32(1)],
    [SS, stackIsNull.select(code, stack), stackIsNull.isZero()],
  ] as const) {
    cpu.divertIf(isInGdt(cpu, selector, cpl).isZero(), slowPath);
    const flat = flatAttributes(index, cpl).toI64().shiftLeft(32).or(FLAT_DESCRIPTOR);
    cpu.divertIf(readGdt(cpu, selector).notEqual(flat).and(needed), slowPath);
  }
  cpu.store(STACK_POINTER, pointer);
  landFlat(cpu, { code, stack, stackIsNull, cpl, rip, flags });
}

function isSpecial(cpu: Emitter): Value {
  return cpu
    .get(STATE.cpl)
    .or(cpu.get(STATE.systemFlags).and(FLAG.NT))
    .or(cpu.get(STATE.nmiBlocked))
    .or(cpu.get(STATE.dr7).and(DR7.ENABLES))
    .or(isStepped(cpu));
}

/** Whether a return to user code might have to take a data segment away. */
function hasInnerSegments(cpu: Emitter): Value {
  return DATA_SEGMENTS.reduce((found, index) => {
    const attributes = cpu.get(segmentField(index, "attributes"));
    const dpl = attributes.shiftRight(DPL_SHIFT).and(RPL_MASK);
    return found.or(attributes.hasAny(ATTRIBUTE.PRESENT).and(dpl.below(USER_LEVEL)));
  }, i32(0));
}

function isInGdt(cpu: Emitter, selector: Value, rpl: Value): Value {
  const lastByte = selector.or(DESCRIPTOR_SIZE - 1);
  return selector
    .and(LOCAL_TABLE | RPL_MASK)
    .equal(rpl)
    .and(selector.aboveOrEqual(DESCRIPTOR_SIZE))
    .and(lastByte.belowOrEqual(cpu.get(STATE.gdtLimit)));
}

/** ES has no base in 64-bit mode, and at level 0 every access is the supervisor's. */
function readGdt(cpu: Emitter, selector: Value): Value {
  const address = cpu.get(STATE.gdtBase).add(selector.and(~RPL_MASK).toI64());
  return cpu.load(cpu.memoryAt("es", address, DESCRIPTOR_SIZE));
}
