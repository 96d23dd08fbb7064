/** Model-specific registers. As in QEMU, one that is not listed reads as 0 and ignores writes. */

import { CR4 } from "../architecture.ts";
import type { Core } from "../core.ts";
import { FS, GS } from "../state.ts";
import { demand, isCanonical } from "./checks.ts";
import { PHYSICAL_END, writeEfer } from "./control-registers.ts";
import {
  MACHINE_CHECK_BANKS,
  type ModelRegisters,
  REGISTERS_PER_BANK,
  VARIABLE_MTRR_COUNT,
} from "./internal-state.ts";
import { fromHalves } from "./wide.ts";

const MSR = {
  TSC: 0x10,
  APIC_BASE: 0x1b,
  MTRR_CAP: 0xfe,
  SYSENTER_CS: 0x174,
  SYSENTER_ESP: 0x175,
  SYSENTER_EIP: 0x176,
  MCG_CAP: 0x179,
  MCG_STATUS: 0x17a,
  MCG_CTL: 0x17b,
  MISC_ENABLE: 0x1a0,
  MTRR_PHYS_BASE0: 0x200,
  PAT: 0x277,
  MTRR_DEF_TYPE: 0x2ff,
  MC0_CTL: 0x400,
  EFER: 0xc000_0080,
  STAR: 0xc000_0081,
  LSTAR: 0xc000_0082,
  CSTAR: 0xc000_0083,
  FMASK: 0xc000_0084,
  FS_BASE: 0xc000_0100,
  GS_BASE: 0xc000_0101,
  KERNEL_GS_BASE: 0xc000_0102,
  TSC_AUX: 0xc000_0103,
} as const;

const FIXED_MTRRS = [0x250, 0x258, 0x259, 0x268, 0x269, 0x26a, 0x26b, 0x26c, 0x26d, 0x26e, 0x26f];
const HAS_FIXED_MTRRS = 1 << 8;
const HAS_WRITE_COMBINING = 1 << 10;
const HAS_MCG_CTL = 1 << 8;
/** Bit 10 would enable x2APIC mode. */
const APIC_BASE_RESERVED = 0x6ffn;
const PAT_TYPES: ReadonlySet<number> = new Set([0, 1, 4, 5, 6, 7]);

interface Register {
  read(core: Core): bigint;
  write(core: Core, value: bigint): void;
  /** Other values raise #GP. */
  accepts?: ((value: bigint) => boolean) | undefined;
}

type NamesOf<Type> = {
  [Name in keyof ModelRegisters]: ModelRegisters[Name] extends Type ? Name : never;
}[keyof ModelRegisters];

function internal(name: NamesOf<bigint>, accepts?: Register["accepts"]): Register {
  return {
    read: ({ system }) => system.internal[name],
    write: ({ system }, value) => void (system.internal[name] = value),
    accepts,
  };
}

function series(name: NamesOf<bigint[]>, numbers: readonly number[]): [number, Register][] {
  return numbers.map((number, index) => [
    number,
    {
      read: ({ system }) => system.internal[name][index],
      write: ({ system }, value) => void (system.internal[name][index] = value),
    },
  ]);
}

function shared(name: "star" | "lstar" | "cstar" | "kernelGsBase", accepts?: Register["accepts"]): Register {
  return {
    read: ({ state }) => state[name],
    write: ({ state }, value) => void (state[name] = value),
    accepts,
  };
}

function segmentBase(index: number): Register {
  return {
    read: ({ state }) => state.segments[index].base,
    write: ({ state }, value) => void (state.segments[index].base = value),
    accepts: isCanonical,
  };
}

function constant(value: number): Register {
  return { read: () => BigInt(value), write: () => undefined };
}

function range(first: number, length: number): number[] {
  return Array.from({ length }, (_, index) => first + index);
}

function fits32Bits(value: bigint): boolean {
  return value >> 32n === 0n;
}

function isValidPat(value: bigint): boolean {
  return new Uint8Array(BigUint64Array.of(value).buffer).every((type) => PAT_TYPES.has(type));
}

const APIC_BASE: Register = {
  read: ({ wiring }) => BigInt(wiring.apic.baseRegister),
  write: ({ wiring }, value) => void (wiring.apic.baseRegister = Number(value)),
  accepts: (value) => value < PHYSICAL_END && (value & APIC_BASE_RESERVED) === 0n,
};

const FMASK: Register = {
  read: ({ state }) => BigInt(state.syscallMask),
  write: ({ state }, value) => void (state.syscallMask = Number(BigInt.asUintN(32, value))),
};

const REGISTERS = new Map<number, Register>([
  [MSR.TSC, { read: timeStamp, write: setTimeStamp }],
  [MSR.APIC_BASE, APIC_BASE],
  [MSR.SYSENTER_CS, internal("sysenterCs")],
  [MSR.SYSENTER_ESP, internal("sysenterEsp", isCanonical)],
  [MSR.SYSENTER_EIP, internal("sysenterEip", isCanonical)],
  [MSR.MISC_ENABLE, internal("miscEnable")],
  [MSR.PAT, internal("pat", isValidPat)],
  [MSR.MTRR_CAP, constant(VARIABLE_MTRR_COUNT | HAS_FIXED_MTRRS | HAS_WRITE_COMBINING)],
  [MSR.MTRR_DEF_TYPE, internal("mtrrDefaultType")],
  ...series("variableMtrrs", range(MSR.MTRR_PHYS_BASE0, 2 * VARIABLE_MTRR_COUNT)),
  ...series("fixedMtrrs", FIXED_MTRRS),
  [MSR.MCG_CAP, constant(MACHINE_CHECK_BANKS | HAS_MCG_CTL)],
  [MSR.MCG_STATUS, internal("machineCheckStatus")],
  [MSR.MCG_CTL, internal("machineCheckControl")],
  ...series("machineCheckBanks", range(MSR.MC0_CTL, MACHINE_CHECK_BANKS * REGISTERS_PER_BANK)),
  [MSR.EFER, { read: ({ state }) => BigInt(state.efer), write: writeEfer }],
  [MSR.STAR, shared("star")],
  [MSR.LSTAR, shared("lstar", isCanonical)],
  [MSR.CSTAR, shared("cstar", isCanonical)],
  [MSR.FMASK, FMASK],
  [MSR.FS_BASE, segmentBase(FS)],
  [MSR.GS_BASE, segmentBase(GS)],
  [MSR.KERNEL_GS_BASE, shared("kernelGsBase", isCanonical)],
  [MSR.TSC_AUX, internal("tscAux", fits32Bits)],
]);

export function readMsr(core: Core, number: number): bigint {
  return REGISTERS.get(number)?.read(core) ?? 0n;
}

export function writeMsr(core: Core, number: number, value: bigint): void {
  const register = REGISTERS.get(number);
  demand(register?.accepts?.(value) ?? true);
  register?.write(core, value);
}

function clock(core: Core): bigint {
  const nanoseconds = core.wiring.nanoseconds();
  return fromHalves(nanoseconds, nanoseconds / 2 ** 32);
}

/** The counter runs at 1 GHz. */
function timeStamp(core: Core): bigint {
  return BigInt.asUintN(64, clock(core) + core.system.internal.tscOffset);
}

export function setTimeStamp(core: Core, value: bigint): void {
  core.system.internal.tscOffset = value - clock(core);
}

/** RDTSC. */
export function readTimeStamp(core: Core): bigint {
  demand(core.state.cpl === 0 || (core.state.cr4 & CR4.TSD) === 0);
  return timeStamp(core);
}
