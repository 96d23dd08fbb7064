/**
 * Loads of DS, ES, FS and GS, and of CS in real mode. Real-mode programs and 32-bit kernels make them all the
 * time, so those that leave the mode as it is are plain Wasm.
 */

import { i32, i64, type Value } from "../../../wasm/value.ts";
import type { Emitter } from "../../emit/emitter.ts";
import { helper } from "../../emit/helper.ts";
import { MODE } from "../../mode.ts";
import { DS, ES, STATE } from "../../state.ts";
import {
  ATTRIBUTE,
  ATTRIBUTE_MASK,
  DESCRIPTOR_SIZE,
  DPL_SHIFT,
  LOCAL_TABLE,
  PLAIN_DATA,
  RPL_MASK,
} from "../../system/descriptors.ts";
import { FLAT_LIMIT, loadSegment, REAL_LIMIT } from "../../system/segments.ts";
import { segmentField } from "./fields.ts";

export const LOAD_SEGMENT = helper(["i32", "i32"], "void", loadSegment);

const DATA_KIND = PLAIN_DATA | ATTRIBUTE.CODE | ATTRIBUTE.EXPAND_DOWN;

interface DataSegment {
  /** An i32, as are the others. */
  readonly base: Value;
  readonly limit: Value;
  readonly attributes: Value;
}

/** Whether a selector is only a base, and changing it can't end `MODE.FLAT`. */
export function isSegmentedRealMode({ mode }: Emitter): boolean {
  return !(mode & (MODE.PROTECTED | MODE.FLAT));
}

export function setRealSegment(cpu: Emitter, index: number, selector: Value): void {
  cpu.set(segmentField(index, "selector"), selector);
  cpu.set(segmentField(index, "base"), selector.shiftLeft(4).toI64());
}

/** Not for SS. The instruction's other register writes must come first. */
export function loadDataSegment(cpu: Emitter, index: number, selector: Value): void {
  const slowPath = (): void => loadAnySegment(cpu, index, selector);
  if (isSegmentedRealMode(cpu)) {
    cpu.divertIf(cpu.get(segmentField(index, "attributes")).and(ATTRIBUTE.PRESENT).isZero(), slowPath);
    setRealSegment(cpu, index, selector);
  } else if ((cpu.mode & (MODE.PROTECTED | MODE.LONG)) === MODE.PROTECTED) {
    loadFromGdt(cpu, index, selector, slowPath);
  } else {
    slowPath();
  }
}

export function loadAnySegment(cpu: Emitter, index: number, selector: Value): void {
  cpu.call(LOAD_SEGMENT, i32(index), selector);
}

/** At level 0, an ordinary data segment that has been accessed before. */
function loadFromGdt(cpu: Emitter, index: number, selector: Value, slowPath: () => void): void {
  const table = cpu.get(STATE.gdtBase);
  const offset = selector.and(~RPL_MASK);
  const isOutside = offset.or(DESCRIPTOR_SIZE - 1).above(cpu.get(STATE.gdtLimit));
  const mayWrap = table.above(FLAT_LIMIT - REAL_LIMIT);
  const isUnusual = cpu.get(STATE.cpl).or(offset.and(LOCAL_TABLE)).or(isOutside).or(mayWrap);
  cpu.divertIf(offset.isZero(), () => loadNull(cpu, index, selector, slowPath));
  cpu.divertIf(isUnusual, slowPath);

  const { base, limit, attributes } = readDescriptor(cpu, table.add(offset.toI64()));
  const isVisible = attributes.shiftRight(DPL_SHIFT).and(RPL_MASK).aboveOrEqual(selector.and(RPL_MASK));
  const isFlat = base.isZero().and(limit.equal(FLAT_LIMIT));
  const keepsMode = decidesMode(index) ? isFlat.equal(cpu.mode & MODE.FLAT ? 1 : 0) : i32(1);
  cpu.divertIf(attributes.and(DATA_KIND).equal(PLAIN_DATA).and(isVisible).and(keepsMode).isZero(), slowPath);
  setDataSegment(cpu, index, selector, { base, limit, attributes }, limit.toI64().add(1));
}

function decidesMode(index: number): boolean {
  return index === DS || index === ES;
}

function loadNull(cpu: Emitter, index: number, selector: Value, slowPath: () => void): void {
  if (decidesMode(index)) {
    slowPath();
  } else {
    setDataSegment(
      cpu,
      index,
      selector,
      { base: i32(0), limit: i32(REAL_LIMIT), attributes: i32(0) },
      i64(0),
    );
  }
}

function readDescriptor(cpu: Emitter, linear: Value): DataSegment {
  const descriptor = cpu.load({
    kind: "memory",
    size: DESCRIPTOR_SIZE,
    segment: undefined,
    offset: linear,
    onStack: i32(0),
  });
  const high = descriptor.shiftRight(32).toI32();
  const units = descriptor.toI32().and(0xffff).or(high.and(0xf_0000));
  return {
    base: descriptor.shiftRight(16).toI32().and(0xff_ffff).or(high.and(0xff00_0000)),
    limit: high.and(ATTRIBUTE.GRANULAR).select(units.shiftLeft(12).or(0xfff), units),
    attributes: high.and(ATTRIBUTE_MASK),
  };
}

function setDataSegment(
  cpu: Emitter,
  index: number,
  selector: Value,
  segment: DataSegment,
  end: Value,
): void {
  cpu.set(segmentField(index, "selector"), selector);
  cpu.set(segmentField(index, "base"), segment.base.toI64());
  cpu.set(segmentField(index, "limit"), segment.limit);
  cpu.set(segmentField(index, "attributes"), segment.attributes);
  cpu.set(segmentField(index, "lowest"), 0);
  cpu.set(segmentField(index, "readEnd"), end);
  cpu.set(segmentField(index, "writeEnd"), end);
}
