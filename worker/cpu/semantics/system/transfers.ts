/** Far transfers and software interrupts. Each hands its operands to a helper. */

import { i32, type Value } from "../../../wasm/value.ts";
import { VECTOR } from "../../architecture.ts";
import type { Emitter, Semantics } from "../../emit/emitter.ts";
import { type Helper, helper } from "../../emit/helper.ts";
import type { Operand } from "../../emit/operand.ts";
import { MODE } from "../../mode.ts";
import { deliverEvent } from "../../system/exceptions.ts";
import { type FarTransfer, transferFar } from "../../system/far-calls.ts";
import { returnFar } from "../../system/far-returns.ts";
import { enterHandler } from "../../system/interrupts.ts";
import { resumeFromSmm } from "../../system/smm.ts";
import { demandIoPrivilege } from "./flags.ts";
import { readFarPointer } from "./segments.ts";

function farHelper(kind: FarTransfer["kind"]): Helper {
  return helper(["i32", "i64", "i32", "i64"], "void", (core, selector, offset, operandSize, nextRip) =>
    transferFar(core, { kind, selector, offset, operandSize, nextRip }),
  );
}

const FAR = { jump: farHelper("jump"), call: farHelper("call") };
const RETURN_FAR = helper(["i32", "i32"], "void", returnFar);
const RESUME_FROM_SMM = helper([], "void", resumeFromSmm);
const SOFTWARE_INTERRUPT = helper(["i32", "i64"], "void", (core, vector, rip) =>
  enterHandler(core, { kind: "software", vector, errorCode: undefined, rip }),
);
const DEBUG_TRAP = helper(["i64"], "void", (core, rip) =>
  deliverEvent(core, { kind: "interrupt", vector: VECTOR.DB, errorCode: undefined, rip }),
);

function goFar(cpu: Emitter, kind: FarTransfer["kind"], selector: Value, offset: Value): void {
  cpu.transfer(FAR[kind], selector, offset.toI64(), i32(cpu.operandSize), cpu.nextRip);
}

export function farDirect(kind: FarTransfer["kind"]): Semantics {
  return (cpu, offset, selector) => goFar(cpu, kind, cpu.load(selector), cpu.load(offset));
}

export function farIndirect(kind: FarTransfer["kind"]): Semantics {
  return (cpu, pointer) => {
    const { selector, offset } = readFarPointer(cpu, pointer);
    goFar(cpu, kind, selector, offset);
  };
}

export function retf(cpu: Emitter, released?: Operand): void {
  cpu.transfer(RETURN_FAR, i32(cpu.operandSize), released ? cpu.load(released) : i32(0));
}

export function int(cpu: Emitter, vector: Operand): void {
  if (!(cpu.mode & MODE.PROTECTED)) {
    demandIoPrivilege(cpu);
  }
  cpu.transfer(SOFTWARE_INTERRUPT, cpu.load(vector), cpu.nextRip);
}

export function int3(cpu: Emitter): void {
  cpu.transfer(SOFTWARE_INTERRUPT, i32(VECTOR.BP), cpu.nextRip);
}

export function into(cpu: Emitter): void {
  cpu.divertIf(cpu.flags.get("OF"), () => cpu.transfer(SOFTWARE_INTERRUPT, i32(VECTOR.OF), cpu.nextRip));
}

export function rsm(cpu: Emitter): void {
  cpu.transfer(RESUME_FROM_SMM);
}

export function int1(cpu: Emitter): void {
  cpu.transfer(DEBUG_TRAP, cpu.nextRip);
}
