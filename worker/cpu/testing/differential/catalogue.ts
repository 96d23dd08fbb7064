/** Every instruction form of x86-64-v2, from iced-x86's tables and so independent of our own. */

import iced from "iced-x86";

export type Group = "integer" | "vector" | "x87";

const FEATURES: Record<Group, string[]> = {
  integer: [
    ..."INTEL8086 INTEL186 INTEL286 INTEL386 INTEL486 X64 CMOV CPUID CX8 CMPXCHG16B CLFSH MSR".split(" "),
    ..."MULTIBYTENOP PAUSE POPCNT PREFETCHW RDPMC RDRAND SEP SYSCALL TSC".split(" "),
  ],
  vector: "MMX FXSR SSE SSE2 SSE3 SSSE3 SSE4_1 SSE4_2".split(" "),
  x87: "FPU FPU287 FPU387".split(" "),
};

/** Unprivileged instructions for which the host is no reference, and why. */
export const NOT_COMPARABLE: Record<string, string> = {
  cpuid: "describes the model",
  rdtsc: "reads a clock",
  rdtscp: "reads a clock",
  rdpmc: "depends on the host's CR4.PCE",
  rsm: "is valid only in System Management Mode",
  syscall: "enters the host's kernel",
  sysenter: "enters the host's kernel",
  sysexit: "is privileged, and in long mode exists only on Intel",
  sysret: "is privileged, and outside 64-bit mode exists only on AMD",
  ud0: "has a ModRM byte only on Intel",
  sgdt: "shows the host's tables, or traps under UMIP",
  sidt: "shows the host's tables, or traps under UMIP",
  sldt: "shows the host's tables, or traps under UMIP",
  str: "shows the host's tables, or traps under UMIP",
  smsw: "shows the host's CR0, or traps under UMIP",
  int1: "is intercepted by hypervisors, not all of which deliver it faithfully",
};

export interface CatalogueForm {
  readonly code: iced.Code;
  /** Such as `Add_rm8_r8`. */
  readonly name: string;
  readonly mnemonic: string;
  readonly group: Group;
  readonly isPrivileged: boolean;
  readonly modes: readonly number[];
  /** In bits, or 0 if any will do. */
  readonly operandSize: number;
  readonly addressSize: number;
  readonly mandatoryPrefix: readonly number[];
  /** With its escapes, and its ModRM byte if that is fixed. */
  readonly opcode: readonly number[];
  readonly hasRegisterInOpcode: boolean;
  readonly hasModRm: boolean;
  /** What ModRM's reg field must be. */
  readonly extension?: number;
  readonly isLockable: boolean;
  readonly isRepeatable: boolean;
}

const ESCAPES = [[], [0x0f], [0x0f, 0x38], [0x0f, 0x3a]];
const MANDATORY_PREFIXES = [[], [], [0x66], [0xf3], [0xf2]];

function groupOf(code: iced.Code): Group | undefined {
  const instruction = new iced.Instruction();
  instruction.code = code;
  const needed = Array.from(instruction.cpuidFeatures(), (feature) => iced.CpuidFeature[feature]);
  instruction.free();
  if (!needed.every((feature) => Object.values(FEATURES).flat().includes(feature))) {
    return undefined;
  }
  return (["x87", "vector", "integer"] as const).find((group) =>
    needed.some((feature) => FEATURES[group].includes(feature)),
  );
}

function describeForm(info: iced.OpCodeInfo, group: Group): CatalogueForm {
  const kinds = Array.from(
    { length: info.opCount },
    (_, index) => iced.OpCodeOperandKind[info.opKind(index)],
  );
  const opcode = info.opCodeLength === 2 ? [info.opCode >> 8, info.opCode & 0xff] : [info.opCode];
  const vendorsAgree = {
    16: info.intelDecoder16 && info.amdDecoder16,
    32: info.intelDecoder32 && info.amdDecoder32,
    64: info.intelDecoder64 && info.amdDecoder64,
  };
  return {
    code: info.code,
    name: iced.Code[info.code],
    mnemonic: iced.Mnemonic[info.mnemonic].toLowerCase(),
    group,
    isPrivileged: !info.cpl3,
    modes: ([16, 32, 64] as const).filter((bits) => info.isAvailableInMode(bits) && vendorsAgree[bits]),
    operandSize: info.operandSize,
    addressSize: info.addressSize,
    mandatoryPrefix: MANDATORY_PREFIXES[info.mandatoryPrefix],
    opcode: [...ESCAPES[info.table], ...opcode],
    hasRegisterInOpcode: kinds.some((kind) => kind.endsWith("_opcode")),
    hasModRm: kinds.some((kind) => /(^mem|_mem|_reg|_rm)$/.test(kind)),
    extension: info.isGroup ? info.groupIndex : undefined,
    isLockable: info.canUseLockPrefix,
    isRepeatable: info.canUseRepPrefix,
  };
}

function listForms(): CatalogueForm[] {
  const codes = Object.values(iced.Code).filter((code) => typeof code === "number");
  return codes.flatMap((code) => {
    const info = iced.CodeExt.opCode(code);
    // A form with FWAIT is two instructions. One that needs a decoder option belongs to some other CPU.
    const isPlain = info.isInstruction && !info.fwait && info.decoderOption === 0;
    const group = isPlain && info.encoding === iced.EncodingKind.Legacy ? groupOf(code) : undefined;
    const forms = group ? [describeForm(info, group)] : [];
    info.free();
    return forms;
  });
}

/** PREFETCHW's opcode with a register operand is a no-op on Intel and invalid on AMD. */
const DISPUTED = /^Reservednop_.*_0F0D$/;

export const CATALOGUE: readonly CatalogueForm[] = listForms().filter(({ name }) => !DISPUTED.test(name));

export const COMPARABLE_FORMS = CATALOGUE.filter(
  ({ isPrivileged, mnemonic }) => !isPrivileged && !(mnemonic in NOT_COMPARABLE),
);
