/**
 * An x87 instruction has an exact path in TypeScript that covers every case. A common one also has a fast
 * path in Wasm, which gives the same bits for ordinary operands and leaves all else to the exact path.
 */

import { i32, i64, type Value } from "../../../wasm/value.ts";
import { VECTOR } from "../../architecture.ts";
import type { Emitter, Semantics } from "../../emit/emitter.ts";
import { helper } from "../../emit/helper.ts";
import { isNotCanonical } from "../../emit/integers.ts";
import { indexOf, type MemoryOperand, type Operand } from "../../emit/operand.ts";
import { MODE } from "../../mode.ts";
import { ARRAYS, CS, DS, SEGMENT, SEGMENT_SIZE, SS, STATE } from "../../state.ts";
import { FastStack } from "./fast/stack.ts";
import { Fpu } from "./fpu.ts";
import { checkPendingException } from "./pending.ts";
import type { Place } from "./places.ts";
import { EXTENDED_SIZE, OPCODE_MASK } from "./words.ts";

export interface Paths {
  readonly exact: (fpu: Fpu, place: Place) => void;
  readonly fast?: (stack: FastStack, operand: Operand) => void;
  readonly writesOperand?: boolean;
}

/** The operand of an instruction that names none. */
const SECOND_REGISTER: Operand = { kind: "x87", size: EXTENDED_SIZE, index: i32(1) };

export function instruction({ exact, fast, writesOperand }: Paths): Semantics {
  const exactHelper = helper(["i32", "i64", "i32"], "void", (core, index, address, size) => {
    const fpu = new Fpu(core);
    exact(fpu, { index, address, size });
    fpu.finish();
  });

  function runExactly(cpu: Emitter, operand: Operand): void {
    checkPendingException(cpu);
    if (operand.kind === "memory") {
      const address = helperAddress(cpu, operand, writesOperand ? "write" : "read");
      cpu.call(exactHelper, i32(0), address, i32(operand.size));
    } else {
      cpu.call(exactHelper, indexOf(operand), i64(0), i32(0));
    }
    recordPointers(cpu, operand);
  }

  return (cpu, operand = SECOND_REGISTER) => {
    if (!fast) {
      runExactly(cpu, operand);
      return;
    }
    const stack = new FastStack(cpu, () => runExactly(cpu, operand));
    fast(stack, operand);
    stack.commit();
    recordPointers(cpu, operand);
  };
}

/** A helper knows only the linear address, so a stack fault has to be told from #GP beforehand. */
function helperAddress(cpu: Emitter, operand: MemoryOperand, access: "read" | "write"): Value {
  const address = cpu.linearAddress(operand, access);
  if (cpu.mode & MODE.LONG) {
    const isStray = isNotCanonical(address).or(isNotCanonical(address.add(operand.size - 1)));
    cpu.faultIf(operand.onStack.and(isStray), VECTOR.SS);
  }
  return address;
}

/** SDM volume 1, 8.1.8. */
function recordPointers(cpu: Emitter, operand: Operand): void {
  cpu.set(STATE.x87Opcode, cpu.opcode.and(OPCODE_MASK));
  cpu.set(STATE.x87CodeOffset, cpu.rip);
  cpu.set(STATE.x87CodeSelector, selectorOf(cpu, i32(CS)));
  if (operand.kind === "memory") {
    cpu.set(STATE.x87DataOffset, operand.offset);
    cpu.set(STATE.x87DataSelector, selectorOf(cpu, segmentOf(operand)));
  }
}

function segmentOf({ segment, onStack }: MemoryOperand): Value {
  return segment ?? onStack.select(i32(SS), DS);
}

function selectorOf({ code }: Emitter, segment: Value): Value {
  const start = segment.known === undefined ? segment.multiply(SEGMENT_SIZE) : segment.known * SEGMENT_SIZE;
  return code.load("u16", start, ARRAYS.segments + SEGMENT.selector.address);
}
