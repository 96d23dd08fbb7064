/** Far RET and IRET. */

import { FLAG } from "../architecture.ts";
import type { Core } from "../core.ts";
import { RSP, SS } from "../state.ts";
import {
  demand,
  demandOf,
  hasIoPrivilege,
  is64BitMode,
  isLongMode,
  isProtectedMode,
  USER_LEVEL,
} from "./checks.ts";
import { type Descriptor, readDescriptor, rplOf } from "./descriptors.ts";
import { ALL_FLAGS, loadFlags, returnableFlags, VIRTUAL_INTERRUPT_FLAGS } from "./flags.ts";
import {
  acceptCode,
  DATA_SEGMENTS,
  dropInnerSegments,
  enterCode,
  enterRealCode,
  is64BitCode,
  runsAt,
  setSegment,
  stackSegmentFor,
  virtual8086Segment,
} from "./segments.ts";
import { selectorIn, Stack } from "./stack.ts";
import { returnFromTask } from "./task-switch.ts";
import { lowHalf } from "./wide.ts";

/** `released` is the number of bytes of parameters. */
export function returnFar(core: Core, size: number, released: number): void {
  let stack = Stack.current(core);
  const [rip, codeSlot] = stack.pop(size, 2);
  stack.release(released);
  if (!isProtectedMode(core)) {
    enterRealCode(core, selectorIn(codeSlot), rip);
    stack.commit();
    return;
  }
  const code = returnTarget(core, selectorIn(codeSlot), rip);
  if (rplOf(code.selector) !== core.state.cpl) {
    const [pointer, stackSlot] = stack.pop(size, 2);
    stack = savedStack(core, code, stackSlot, pointer);
    stack.release(released);
  }
  finishReturn(core, code, rip, stack);
}

export function returnFromInterrupt(core: Core, size: number, nextRip: bigint): void {
  unblockNmi(core);
  if (!isProtectedMode(core)) {
    returnToRealCode(core, size);
  } else if (core.state.systemFlags & FLAG.NT) {
    demand(!isLongMode(core));
    returnFromTask(core, nextRip);
  } else {
    returnToProtectedCode(core, size);
  }
}

/** Even an IRET that faults does this. */
function unblockNmi(core: Core): void {
  core.state.nmiBlocked = 0;
  if (core.system.internal.nmiPending) {
    core.endSlice();
  }
}

function returnToRealCode(core: Core, size: number): void {
  demand(hasIoPrivilege(core));
  const stack = Stack.current(core);
  const [rip, codeSlot, flags] = stack.pop(size, 3);
  enterRealCode(core, selectorIn(codeSlot), rip);
  stack.commit();
  loadFlags(core, lowHalf(flags), returnableFlags(core, size));
}

function returnToProtectedCode(core: Core, size: number): void {
  const { cpl } = core.state;
  const alwaysSavesStack = is64BitMode(core);
  let stack = Stack.current(core);
  const frame = stack.pop(size, alwaysSavesStack ? 5 : 3);
  const rip = frame[0];
  const selector = selectorIn(frame[1]);
  const flags = lowHalf(frame[2]);
  if (flags & FLAG.VM && cpl === 0 && !isLongMode(core)) {
    returnToVirtual8086(core, stack, selector, rip, flags);
    return;
  }
  const code = returnTarget(core, selector, rip);
  if (alwaysSavesStack) {
    stack = savedStack(core, code, frame[4], frame[3]);
  } else if (rplOf(selector) !== cpl) {
    const [pointer, stackSlot] = stack.pop(size, 2);
    stack = savedStack(core, code, stackSlot, pointer);
  }
  loadFlags(core, flags, returnableFlags(core, size, VIRTUAL_INTERRUPT_FLAGS));
  finishReturn(core, code, rip, stack);
}

function returnToVirtual8086(core: Core, stack: Stack, selector: number, rip: bigint, flags: number): void {
  const [pointer, ...slots] = stack.pop(4, 2 + DATA_SEGMENTS.length);
  loadFlags(core, flags, ALL_FLAGS);
  [SS, ...DATA_SEGMENTS].forEach((index, slot) => {
    setSegment(core, index, virtual8086Segment(selectorIn(slots[slot])));
  });
  core.state.registers[RSP] = pointer;
  enterCode(core, virtual8086Segment(selector), USER_LEVEL, BigInt.asUintN(16, rip));
}

function returnTarget(core: Core, selector: number, rip: bigint): Descriptor {
  const code = readDescriptor(core, selector);
  demandOf(selector, rplOf(selector) >= core.state.cpl && runsAt(code, rplOf(selector)));
  acceptCode(core, code, rip);
  return code;
}

function savedStack(core: Core, code: Descriptor, stackSlot: bigint, pointer: bigint): Stack {
  const cpl = rplOf(code.selector);
  const is64Bit = is64BitCode(core, code);
  const segment = stackSegmentFor(core, selectorIn(stackSlot), cpl, is64Bit);
  return new Stack(core, { segment, pointer, cpl, is64Bit });
}

function finishReturn(core: Core, code: Descriptor, rip: bigint, stack: Stack): void {
  const cpl = rplOf(code.selector);
  stack.commit();
  if (cpl !== core.state.cpl) {
    dropInnerSegments(core, cpl);
  }
  enterCode(core, code, cpl, rip);
}
