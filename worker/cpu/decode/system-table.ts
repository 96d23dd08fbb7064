/** The opcodes that deal with segments, privilege, interrupts, ports and the processor's own registers. */

import * as flags from "../semantics/system/flags.ts";
import { iret } from "../semantics/system/interrupt-return.ts";
import * as ports from "../semantics/system/ports.ts";
import * as registers from "../semantics/system/registers.ts";
import * as segments from "../semantics/system/segments.ts";
import * as systemCalls from "../semantics/system/system-calls.ts";
import * as transfers from "../semantics/system/transfers.ts";
import { CS, DS, ES, type Field, FS, GS, LDTR, SS, STATE, TR } from "../state.ts";
import { isReadable, isWritable } from "../system/descriptors.ts";
import { accessRights, segmentLimit } from "../system/system-segments.ts";
import {
  type Attributes,
  byMod,
  byMode,
  byReg,
  byRm,
  type Choice,
  type Form,
  op,
  type OpcodeTable,
} from "./form.ts";
import { AL, Cn, Dn, DX, eAX, Ew, Gv, Gw, Ib, Iv, Iw, M, RM, Rn } from "./operand-codes.ts";

const PRIVILEGED: Attributes = { privileged: true };
const PROTECTED: Attributes = { protectedOnly: true };
const LEGACY: Attributes = { legacyOnly: true };
const STACK: Attributes = { wide: "default" };
const STRING: Attributes = { repeatable: true };

const Mp = M("pointer");
/** A limit and a base. */
const Ms = M(6);
const RvMw = RM("v", 2);

export const ARPL = op("arpl", segments.arpl, [Ew, Gw], PROTECTED);
export const CALL_FAR_INDIRECT = op("callf", transfers.farIndirect("call"), [Mp]);
export const JUMP_FAR_INDIRECT = op("jmpf", transfers.farIndirect("jump"), [Mp]);

function bySegment(indices: readonly number[], form: (index: number) => Form): Choice {
  return byReg(Object.fromEntries(indices.map((index) => [index, form(index)])));
}

function byControlRegister(form: (field: Field) => Form): Choice {
  return byReg({ 0: form(STATE.cr0), 2: form(STATE.cr2), 3: form(STATE.cr3), 4: form(STATE.cr4) });
}

const GROUP_6 = byReg({
  0: op("sldt", segments.storeSelector(LDTR), [RvMw], PROTECTED),
  1: op("str", segments.storeSelector(TR), [RvMw], PROTECTED),
  2: op("lldt", segments.lldt, [Ew], { ...PROTECTED, ...PRIVILEGED }),
  3: op("ltr", segments.ltr, [Ew], { ...PROTECTED, ...PRIVILEGED }),
  4: op("verr", segments.verifySelector(isReadable), [Ew], PROTECTED),
  5: op("verw", segments.verifySelector(isWritable), [Ew], PROTECTED),
});

const GROUP_7 = byReg({
  0: op("sgdt", segments.storeTableRegister(segments.GDTR), [Ms]),
  1: op("sidt", segments.storeTableRegister(segments.IDTR), [Ms]),
  2: op("lgdt", segments.loadTableRegister(segments.GDTR), [Ms], PRIVILEGED),
  3: op("lidt", segments.loadTableRegister(segments.IDTR), [Ms], PRIVILEGED),
  4: op("smsw", registers.smsw, [RvMw]),
  6: op("lmsw", registers.lmsw, [Ew], PRIVILEGED),
  7: byMod({
    memory: op("invlpg", registers.invlpg, [M(1)], PRIVILEGED),
    register: byRm({
      0: byMode({ long: op("swapgs", registers.swapgs, [], PRIVILEGED) }),
      1: op("rdtscp", registers.rdtscp, [], { feature: "rdtscp" }),
    }),
  }),
});

export const SYSTEM_TABLE: OpcodeTable = {
  0x06: op("push", segments.pushSegment(ES), [], LEGACY),
  0x07: op("pop", segments.popSegment(ES), [], LEGACY),
  0x0e: op("push", segments.pushSegment(CS), [], LEGACY),
  0x16: op("push", segments.pushSegment(SS), [], LEGACY),
  0x17: op("pop", segments.popSegment(SS), [], LEGACY),
  0x1e: op("push", segments.pushSegment(DS), [], LEGACY),
  0x1f: op("pop", segments.popSegment(DS), [], LEGACY),
  0x6c: op("ins", ports.inputString, [AL, DX], STRING),
  0x6d: op("ins", ports.inputString, [eAX, DX], STRING),
  0x6e: op("outs", ports.outputString, [DX, AL], STRING),
  0x6f: op("outs", ports.outputString, [DX, eAX], STRING),
  0x8c: bySegment([ES, CS, SS, DS, FS, GS], (index) => op("mov", segments.storeSelector(index), [RvMw])),
  0x8e: bySegment([ES, SS, DS, FS, GS], (index) => op("mov", segments.moveToSegment(index), [Ew])),
  0x9a: op("callf", transfers.farDirect("call"), [Iv, Iw], LEGACY),
  0x9c: op("pushf", flags.pushf, [], STACK),
  0x9d: op("popf", flags.popf, [], STACK),
  0xc4: op("les", segments.loadFarPointer(ES), [Gv, Mp], LEGACY),
  0xc5: op("lds", segments.loadFarPointer(DS), [Gv, Mp], LEGACY),
  0xca: op("retf", transfers.retf, [Iw]),
  0xcb: op("retf", transfers.retf),
  0xcc: op("int3", transfers.int3),
  0xcd: op("int", transfers.int, [Ib]),
  0xce: op("into", transfers.into, [], LEGACY),
  0xcf: op("iret", iret),
  0xe4: op("in", ports.input, [AL, Ib]),
  0xe5: op("in", ports.input, [eAX, Ib]),
  0xe6: op("out", ports.output, [Ib, AL]),
  0xe7: op("out", ports.output, [Ib, eAX]),
  0xea: op("jmpf", transfers.farDirect("jump"), [Iv, Iw], LEGACY),
  0xec: op("in", ports.input, [AL, DX]),
  0xed: op("in", ports.input, [eAX, DX]),
  0xee: op("out", ports.output, [DX, AL]),
  0xef: op("out", ports.output, [DX, eAX]),
  0xf1: op("int1", transfers.int1),
  0xf4: op("hlt", registers.hlt, [], PRIVILEGED),
  0xfa: op("cli", flags.cli),
  0xfb: op("sti", flags.sti),

  0x0f00: GROUP_6,
  0x0f01: GROUP_7,
  0x0f02: op("lar", segments.querySelector(accessRights), [Gv, Ew], PROTECTED),
  0x0f03: op("lsl", segments.querySelector(segmentLimit), [Gv, Ew], PROTECTED),
  0x0f05: op("syscall", systemCalls.syscall),
  0x0f06: op("clts", registers.clts, [], PRIVILEGED),
  0x0f07: op("sysret", systemCalls.sysret),
  0x0f08: op("invd", registers.flushCaches, [], PRIVILEGED),
  0x0f09: op("wbinvd", registers.flushCaches, [], PRIVILEGED),
  0x0f20: byControlRegister((field) => op("mov", registers.moveFromControl(field), [Rn, Cn], PRIVILEGED)),
  0x0f21: op("mov", registers.moveFromDebug, [Rn, Dn], PRIVILEGED),
  0x0f22: byControlRegister(() => op("mov", registers.moveToControl, [Cn, Rn], PRIVILEGED)),
  0x0f23: op("mov", registers.moveToDebug, [Dn, Rn], PRIVILEGED),
  0x0f30: op("wrmsr", registers.wrmsr, [], PRIVILEGED),
  0x0f31: op("rdtsc", registers.rdtsc, [], { feature: "tsc" }),
  0x0f32: op("rdmsr", registers.rdmsr, [], PRIVILEGED),
  0x0f33: op("rdpmc", registers.rdpmc),
  0x0f34: op("sysenter", systemCalls.sysenter, [], { feature: "sep" }),
  0x0f35: op("sysexit", systemCalls.sysexit, [], { feature: "sep" }),
  0x0fa0: op("push", segments.pushSegment(FS), [], STACK),
  0x0fa1: op("pop", segments.popSegment(FS), [], STACK),
  0x0fa2: op("cpuid", registers.identify),
  0x0fa8: op("push", segments.pushSegment(GS), [], STACK),
  0x0fa9: op("pop", segments.popSegment(GS), [], STACK),
  0x0faa: op("rsm", transfers.rsm),
  0x0fb2: op("lss", segments.loadFarPointer(SS), [Gv, Mp]),
  0x0fb4: op("lfs", segments.loadFarPointer(FS), [Gv, Mp]),
  0x0fb5: op("lgs", segments.loadFarPointer(GS), [Gv, Mp]),
};
