/** The registers that a debugger shows and changes, by GDB's names. */

import { fromLittleEndian, toLittleEndian } from "../bus/bytes.ts";
import { UserError } from "../bus/user-error.ts";
import { CR0, EFER, FLAG } from "../cpu/architecture.ts";
import type { SavedCpu } from "../cpu/saved-state.ts";
import { CS, DS, ES, FS, GS, LDTR, SS } from "../cpu/state.ts";
import {
  ATTRIBUTE,
  ATTRIBUTE_MASK,
  DESCRIPTOR_SIZE,
  has,
  isNull,
  LOCAL_TABLE,
  RPL_MASK,
} from "../cpu/system/descriptors.ts";
import { nullSegment } from "../cpu/system/segments.ts";

type ReadMemory = (address: bigint, length: number) => Uint8Array;

export interface Register {
  readonly name: string;
  readonly bits: number;
  readonly group: "general" | "segment" | "x87" | "sse" | "base" | "control";
  readonly read: (cpu: SavedCpu) => bigint;
  readonly write: (cpu: SavedCpu, value: bigint, memory: ReadMemory) => void;
}

/** Where a CPU's next instruction is, and how to decode it. */
export interface CodePosition {
  /** Linear. */
  readonly address: bigint;
  /** Within CS. */
  readonly offset: bigint;
  readonly bits: 16 | 32 | 64;
}

type Access = Pick<Register, "read" | "write">;

/** In GDB's order, with their encodings. */
const FIRST_EIGHT = { rax: 0, rbx: 3, rcx: 1, rdx: 2, rsi: 6, rdi: 7, rbp: 5, rsp: 4 };
const SEGMENTS = { cs: CS, ss: SS, ds: DS, es: ES, fs: FS, gs: GS };
const X87_COUNT = 8;
const TOP_SHIFT = 11;
const TAG = { VALID: 0, ZERO: 1, SPECIAL: 2, EMPTY: 3 } as const;
const LARGEST_EXPONENT = 0x7fffn;

export function codePosition({ segments, registers: { rip, efer } }: SavedCpu): CodePosition {
  const code = segments[CS];
  if (efer & EFER.LMA && has(code, ATTRIBUTE.LONG)) return { address: rip, offset: rip, bits: 64 };
  return {
    address: BigInt.asUintN(32, code.base + rip),
    offset: rip,
    bits: has(code, ATTRIBUTE.BIG) ? 32 : 16,
  };
}

/** `usedBits` is for a field that is narrower than its register. */
function field(name: keyof SavedCpu["registers"], usedBits = 64): Access {
  return {
    read: ({ registers }) => BigInt(registers[name]),
    write({ registers }, value): void {
      const used = BigInt.asUintN(usedBits, value);
      Object.assign(registers, { [name]: typeof registers[name] === "bigint" ? used : Number(used) });
    },
  };
}

function general(index: number): Access {
  return { read: (cpu) => cpu.general[index], write: (cpu, value) => (cpu.general[index] = value) };
}

function vector(locate: (cpu: SavedCpu) => Uint8Array): Access {
  return {
    read: (cpu) => fromLittleEndian(locate(cpu)),
    write: (cpu, value) => locate(cpu).set(toLittleEndian(value, locate(cpu).length)),
  };
}

function segmentBase(index: number): Access {
  return {
    read: (cpu) => cpu.segments[index].base,
    write: (cpu, value) => (cpu.segments[index].base = value),
  };
}

/** Takes the descriptor as it is, with no check of rights (SDM, volume 3, section 3.4.5). */
function describedSegment(cpu: SavedCpu, selector: number, memory: ReadMemory): SavedCpu["segments"][number] {
  const { gdtBase, gdtLimit } = cpu.registers;
  const table = selector & LOCAL_TABLE ? cpu.segments[LDTR] : { base: gdtBase, limit: gdtLimit };
  const offset = selector & -DESCRIPTOR_SIZE;
  if (offset + DESCRIPTOR_SIZE - 1 > table.limit) {
    throw new UserError(`selector 0x${selector.toString(16)} is beyond its table`);
  }
  const [low, high] = new Uint32Array(memory(table.base + BigInt(offset), DESCRIPTOR_SIZE).buffer);
  const units = (low & 0xffff) | (high & 0xf_0000);
  return {
    selector,
    base: BigInt(((low >>> 16) | ((high & 0xff) << 16) | (high & 0xff00_0000)) >>> 0),
    limit: high & ATTRIBUTE.GRANULAR ? ((units << 12) | 0xfff) >>> 0 : units,
    attributes: high & ATTRIBUTE_MASK,
  };
}

function segmentSelector(index: number): Access {
  return {
    read: (cpu) => BigInt(cpu.segments[index].selector),
    write(cpu, value, memory): void {
      const selector = Number(BigInt.asUintN(16, value));
      if (!(cpu.registers.cr0 & CR0.PE) || cpu.eflags & FLAG.VM) {
        Object.assign(cpu.segments[index], { selector, base: BigInt(selector << 4) });
        return;
      }
      cpu.segments[index] = isNull(selector)
        ? nullSegment(selector)
        : describedSegment(cpu, selector, memory);
      if (index === CS) cpu.registers.cpl = selector & RPL_MASK;
    },
  };
}

const FLAGS: Access = {
  read: (cpu) => BigInt(cpu.eflags),
  write: (cpu, value) => (cpu.eflags = Number(value)),
};

const X87_STATUS: Access = {
  read: ({ registers }) => BigInt(registers.x87Status | (registers.x87Top << TOP_SHIFT)),
  write({ registers }, value): void {
    const word = Number(BigInt.asUintN(16, value));
    registers.x87Top = (word >> TOP_SHIFT) % X87_COUNT;
    registers.x87Status = word ^ (registers.x87Top << TOP_SHIFT);
  },
};

/** SDM, volume 1, section 8.1.7. */
function tagOf({ registers, x87 }: SavedCpu, index: number): number {
  if (!(registers.x87Tags & (1 << index))) return TAG.EMPTY;
  const magnitude = BigInt.asUintN(79, fromLittleEndian(x87[index]));
  if (magnitude === 0n) return TAG.ZERO;
  const exponent = magnitude >> 64n;
  const isNormal = exponent !== 0n && exponent !== LARGEST_EXPONENT && (magnitude >> 63n) & 1n;
  return isNormal ? TAG.VALID : TAG.SPECIAL;
}

const X87_TAGS: Access = {
  read: (cpu) => BigInt(cpu.x87.reduce((word, _, index) => word | (tagOf(cpu, index) << (2 * index)), 0)),
  write(cpu, value): void {
    const isFull = (index: number): boolean => ((Number(value) >> (2 * index)) & TAG.EMPTY) !== TAG.EMPTY;
    cpu.registers.x87Tags = cpu.x87.reduce((tags, _, index) => tags | (Number(isFull(index)) << index), 0);
  },
};

function group(name: Register["group"], bits: number, members: Iterable<[string, Access]>): Register[] {
  return Array.from(members, ([member, { read, write }]) => ({
    name: member,
    bits,
    group: name,
    read: (cpu) => BigInt.asUintN(bits, read(cpu)),
    write,
  }));
}

function named(indices: Record<string, number>, access: (index: number) => Access): [string, Access][] {
  return Object.entries(indices).map(([name, index]) => [name, access(index)]);
}

function numbered(prefix: string, count: number, access: (index: number) => Access): [string, Access][] {
  return Array.from({ length: count }, (_, index) => [`${prefix}${index}`, access(index)]);
}

function stackRegister(index: number): Access {
  return vector((cpu) => cpu.x87[(cpu.registers.x87Top + index) % X87_COUNT]);
}

export const REGISTERS: readonly Register[] = [
  ...group("general", 64, named(FIRST_EIGHT, general)),
  ...group("general", 64, numbered("r", 16, general).slice(8)),
  ...group("general", 64, [["rip", field("rip")]]),
  ...group("general", 32, [["eflags", FLAGS]]),
  ...group("segment", 32, named(SEGMENTS, segmentSelector)),
  ...group("x87", 80, numbered("st", X87_COUNT, stackRegister)),
  ...group("x87", 32, [
    ["fctrl", field("x87Control", 16)],
    ["fstat", X87_STATUS],
    ["ftag", X87_TAGS],
    ["fiseg", field("x87CodeSelector", 16)],
    ["fioff", field("x87CodeOffset")],
    ["foseg", field("x87DataSelector", 16)],
    ["fooff", field("x87DataOffset")],
    ["fop", field("x87Opcode", 11)],
  ]),
  ...group(
    "sse",
    128,
    numbered("xmm", 16, (index) => vector((cpu) => cpu.xmm[index])),
  ),
  ...group("sse", 32, [["mxcsr", field("mxcsr", 16)]]),
  ...group("base", 64, named({ fs_base: FS, gs_base: GS }, segmentBase)),
  ...group("control", 64, [
    ["k_gs_base", field("kernelGsBase")],
    ["cr0", field("cr0", 32)],
    ["cr2", field("cr2")],
    ["cr3", field("cr3", 40)],
    ["cr4", field("cr4", 32)],
    ["efer", field("efer", 32)],
  ]),
];
