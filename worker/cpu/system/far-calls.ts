/** Far JMP and CALL: to a code segment, through a call gate, or to a task. */

import type { Core } from "../core.ts";
import { CS, RSP, SS } from "../state.ts";
import { demand, demandOf, isLongMode, isProtectedMode } from "./checks.ts";
import {
  demandPresent,
  type Descriptor,
  dplOf,
  isCode,
  isConforming,
  isVisible,
  legacyWidth,
  readDescriptor,
  readWideDescriptor,
  rplOf,
  TYPE,
  typeOf,
} from "./descriptors.ts";
import { acceptCode, enterCode, enterRealCode, is64BitCode, isWithinLimit, runsAt } from "./segments.ts";
import { Stack } from "./stack.ts";
import { innerStack } from "./task-state.ts";
import { switchTask } from "./task-switch.ts";

const PARAMETER_COUNT_MASK = 0x1f;
const LEGACY_TARGETS: readonly number[] = [
  TYPE.CALL_GATE,
  TYPE.CALL_GATE_16,
  TYPE.TASK_GATE,
  TYPE.TSS,
  TYPE.TSS_16,
];

export interface FarTransfer {
  readonly kind: "jump" | "call";
  readonly selector: number;
  readonly offset: bigint;
  readonly operandSize: number;
  readonly nextRip: bigint;
}

export function transferFar(core: Core, transfer: FarTransfer): void {
  const { selector, offset } = transfer;
  if (!isProtectedMode(core)) {
    demand(isWithinLimit(core.state.segments[CS], offset));
    pushReturnAddress(core, transfer, transfer.operandSize);
    enterRealCode(core, selector, offset);
    return;
  }
  const target = readDescriptor(core, selector);
  if (isCode(target)) {
    demandOf(selector, isConforming(target) || rplOf(selector) <= core.state.cpl);
    enterSameLevel(core, transfer, target, offset, transfer.operandSize);
  } else {
    useSystemDescriptor(core, transfer, target);
  }
}

function useSystemDescriptor(core: Core, transfer: FarTransfer, target: Descriptor): void {
  const type = typeOf(target);
  const valid = isLongMode(core) ? type === TYPE.CALL_GATE : LEGACY_TARGETS.includes(type);
  demandOf(target.selector, valid && isVisible(target, core.state.cpl));
  demandPresent(target);
  if (type === TYPE.CALL_GATE || type === TYPE.CALL_GATE_16) {
    useCallGate(core, transfer, isLongMode(core) ? readWideDescriptor(core, target) : target);
  } else {
    const task = type === TYPE.TASK_GATE ? target.gateSelector : target.selector;
    switchTask(core, task, { kind: transfer.kind, rip: transfer.nextRip, flags: core.flags });
  }
}

/** The code segment that a call, interrupt or trap gate leads to. */
export function gateTarget(core: Core, gate: Descriptor): Descriptor {
  const code = readDescriptor(core, gate.gateSelector);
  demandOf(code.selector, isCode(code) && dplOf(code) <= core.state.cpl);
  demandPresent(code);
  demandOf(code.selector, !isLongMode(core) || is64BitCode(core, code));
  return code;
}

function useCallGate(core: Core, transfer: FarTransfer, gate: Descriptor): void {
  const { state } = core;
  const code = gateTarget(core, gate);
  const size = isLongMode(core) ? 8 : legacyWidth(gate);
  if (transfer.kind === "jump" || runsAt(code, state.cpl)) {
    enterSameLevel(core, transfer, code, gate.gateOffset, size);
    return;
  }
  const stack = innerStack(core, dplOf(code));
  acceptCode(core, code, gate.gateOffset);
  const parameters = Stack.current(core).pop(size, isLongMode(core) ? 0 : gate.high & PARAMETER_COUNT_MASK);
  stack.push(size, [
    state.segments[SS].selector,
    state.registers[RSP],
    ...parameters.toReversed(),
    state.segments[CS].selector,
    transfer.nextRip,
  ]);
  stack.commit();
  enterCode(core, code, dplOf(code), gate.gateOffset);
}

function enterSameLevel(
  core: Core,
  transfer: FarTransfer,
  code: Descriptor,
  rip: bigint,
  size: number,
): void {
  const { cpl } = core.state;
  demandOf(code.selector, runsAt(code, cpl));
  acceptCode(core, code, rip);
  pushReturnAddress(core, transfer, size);
  enterCode(core, code, cpl, rip);
}

function pushReturnAddress(core: Core, { kind, nextRip }: FarTransfer, size: number): void {
  if (kind === "call") {
    const stack = Stack.current(core);
    stack.push(size, [core.state.segments[CS].selector, nextRip]);
    stack.commit();
  }
}
