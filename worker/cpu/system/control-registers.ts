/** Writes to CR0, CR2, CR3, CR4, CR8 and EFER (SDM, volume 3, sections 2.5 and 4.1). */

import { CR0, CR4, EFER, PHYSICAL_ADDRESS_BITS, VECTOR } from "../architecture.ts";
import type { Core } from "../core.ts";
import { Fault } from "../fault.ts";
import { CS } from "../state.ts";
import { demand, is64BitMode, isLongMode } from "./checks.ts";
import { ATTRIBUTE, has, PLAIN_DATA } from "./descriptors.ts";
import { refreshSegments, updateMode } from "./segments.ts";

const CR0_BITS = Object.values(CR0).reduce((all, bit) => all | bit, 0);
const STATUS_WORD_BITS = CR0.PE | CR0.MP | CR0.EM | CR0.TS;
const CR4_PAGING_BITS = CR4.PSE | CR4.PAE | CR4.PGE;
const TASK_PRIORITY_REGISTER = 8;
const PRIORITY_CLASS_SHIFT = 4;

/** The bits that each CPUID flag makes writable. */
const CR4_BITS_BY_FEATURE = {
  tsc: CR4.TSD,
  de: CR4.DE,
  pse: CR4.PSE,
  pae: CR4.PAE,
  mce: CR4.MCE,
  pge: CR4.PGE,
  fxsr: CR4.OSFXSR,
  sse: CR4.OSXMMEXCPT,
};
const EFER_BITS_BY_FEATURE = { syscall: EFER.SCE, lm: EFER.LME | EFER.LMA, nx: EFER.NXE };

export const PHYSICAL_END = 1n << BigInt(PHYSICAL_ADDRESS_BITS);
const DIRECTORY_POINTER_RESERVED = 0x1e6n;
const DIRECTORY_POINTER_TABLE_MASK = 0xffff_ffe0n;

function supportedBits(core: Core, bitsByFeature: Record<string, number>): number {
  return Object.entries(bitsByFeature)
    .filter(([feature]) => core.system.features.has(feature))
    .reduce((all, [, bits]) => all | bits, 0);
}

function usesDirectoryPointers(cr0: number, cr4: number, efer: number): boolean {
  return (cr0 & CR0.PG) !== 0 && (cr4 & CR4.PAE) !== 0 && (efer & EFER.LME) === 0;
}

/** Changes nothing if an entry has reserved bits. */
function loadDirectoryPointers({ state, wiring: { physical } }: Core, cr3: bigint): void {
  const table = Number(cr3 & DIRECTORY_POINTER_TABLE_MASK);
  const entries = state.directoryPointers.map((_, index) => {
    const address = table + 8 * index;
    const entry = BigInt(physical.read(address, 4)) | (BigInt(physical.read(address + 4, 4)) << 32n);
    const present = (entry & 1n) !== 0n;
    demand(!present || (entry < PHYSICAL_END && (entry & DIRECTORY_POINTER_RESERVED) === 0n));
    return entry;
  });
  state.directoryPointers.set(entries);
}

function writeCr0(core: Core, value: bigint): void {
  const { state } = core;
  demand(value >> 32n === 0n);
  const cr0 = (Number(value) & CR0_BITS) | CR0.ET;
  const changed = cr0 ^ state.cr0;
  const paging = (cr0 & CR0.PG) !== 0;
  const long = paging && (state.efer & EFER.LME) !== 0;
  demand(!paging || (cr0 & CR0.PE) !== 0);
  demand((cr0 & (CR0.NW | CR0.CD)) !== CR0.NW);
  demand(paging || !is64BitMode(core));
  if (long && changed & CR0.PG) {
    demand((state.cr4 & CR4.PAE) !== 0 && !has(state.segments[CS], ATTRIBUTE.LONG));
  }
  if (changed & (CR0.PG | CR0.CD | CR0.NW) && usesDirectoryPointers(cr0, state.cr4, state.efer)) {
    loadDirectoryPointers(core, state.cr3);
  }
  state.cr0 = cr0;
  state.efer = long ? state.efer | EFER.LMA : state.efer & ~EFER.LMA;
  if (changed & (CR0.PG | CR0.WP)) {
    core.flushTlb("all");
  }
  if (changed & cr0 & CR0.PE) {
    keepCodeWritable(core);
  }
  if (changed & CR0.PE) {
    refreshSegments(core);
  } else {
    updateMode(core);
  }
}

/** Real mode's CS is a data segment (SDM volume 3, table 10-1), and stays one until a far transfer. */
function keepCodeWritable({ state }: Core): void {
  const code = state.segments[CS];
  code.attributes = (code.attributes & ~(ATTRIBUTE.CODE | ATTRIBUTE.CONFORMING)) | PLAIN_DATA;
}

/** LMSW, which can set PE but not clear it. */
export function loadStatusWord(core: Core, word: number): void {
  const kept = core.state.cr0 & (~STATUS_WORD_BITS | CR0.PE);
  writeCr0(core, BigInt((kept | (word & STATUS_WORD_BITS)) >>> 0));
}

export function clearTaskSwitched(core: Core): void {
  core.state.cr0 &= ~CR0.TS;
  updateMode(core);
}

export function writeCr3(core: Core, value: bigint): void {
  const { state } = core;
  demand(value < PHYSICAL_END);
  if (usesDirectoryPointers(state.cr0, state.cr4, state.efer)) {
    loadDirectoryPointers(core, value);
  }
  core.switchPageTables(value);
}

function writeCr4(core: Core, value: bigint): void {
  const { state } = core;
  demand((value & ~BigInt(supportedBits(core, CR4_BITS_BY_FEATURE) | CR4.PCE)) === 0n);
  const cr4 = Number(value);
  const changesPaging = ((cr4 ^ state.cr4) & CR4_PAGING_BITS) !== 0;
  demand((cr4 & CR4.PAE) !== 0 || !isLongMode(core));
  if (changesPaging && usesDirectoryPointers(state.cr0, cr4, state.efer)) {
    loadDirectoryPointers(core, state.cr3);
  }
  state.cr4 = cr4;
  if (changesPaging) {
    core.flushTlb("all");
  }
  updateMode(core);
}

export function writeEfer(core: Core, value: bigint): void {
  const { state } = core;
  demand((value & ~BigInt(supportedBits(core, EFER_BITS_BY_FEATURE))) === 0n);
  const efer = (Number(value) & ~EFER.LMA) | (state.efer & EFER.LMA);
  const changed = efer ^ state.efer;
  demand(!(changed & EFER.LME && state.cr0 & CR0.PG));
  state.efer = efer;
  if (changed & EFER.NXE) {
    core.flushTlb("all");
  }
}

export function writeControlRegister(core: Core, index: number, value: bigint): void {
  switch (index) {
    case 0:
      return writeCr0(core, value);
    case 2:
      core.state.cr2 = value;
      return;
    case 3:
      return writeCr3(core, value);
    case 4:
      return writeCr4(core, value);
    default:
      demandTaskPriority(index);
      demand(value < 16n);
      core.wiring.apic.taskPriority = Number(value) << PRIORITY_CLASS_SHIFT;
  }
}

/** Reads one of CR8 to CR15, of which only the first exists. */
export function readExtendedControlRegister(core: Core, index: number): number {
  demandTaskPriority(index);
  return core.wiring.apic.taskPriority >> PRIORITY_CLASS_SHIFT;
}

function demandTaskPriority(index: number): void {
  if (index !== TASK_PRIORITY_REGISTER) {
    throw new Fault(VECTOR.UD);
  }
}
