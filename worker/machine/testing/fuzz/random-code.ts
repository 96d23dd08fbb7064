/** Puts a CPU in some mode, in front of random bytes. Every handler is more of them, so it goes on after a fault. */

import { KIB, MIB, PAGE_SIZE } from "../../../bus/layout.ts";
import { CR0, CR4, EFER, FLAG } from "../../../cpu/architecture.ts";
import type { SavedCpu } from "../../../cpu/saved-state.ts";
import { CS, RSP } from "../../../cpu/state.ts";
import { ATTRIBUTE, DPL_SHIFT, PLAIN_CODE, PLAIN_DATA } from "../../../cpu/system/descriptors.ts";
import type { Values } from "./values.ts";

export const MODES = {
  real: { bits: 16, paging: "none" },
  smm: { bits: 16, paging: "none" },
  "virtual-8086": { bits: 16, paging: "legacy" },
  "16-bit protected": { bits: 16, paging: "none" },
  "32-bit protected": { bits: 32, paging: "legacy" },
  pae: { bits: 32, paging: "pae" },
  compatibility: { bits: 32, paging: "long" },
  "64-bit": { bits: 64, paging: "long" },
} as const;

export type Mode = keyof typeof MODES;

const [GDT, TSS, IDT, CODE, DATA, STACK] = [0x800, 0xc00, 0x1000, 0x2000, 0x4000, 0x8000];
const CODE_SIZE = 8 * KIB;
/** In the code, the data and the page tables alike. */
const IMAGE_SIZE = 80 * KIB;
const [ROOT, POINTERS, DIRECTORY] = [0x1_0000, 0x1_1000, 0x1_2000];
const CODE_SELECTORS = { 16: 0x08, 32: 0x10, 64: 0x18 };
const DATA_SELECTOR = 0x20;
/** From the kernel's selector to the user's. */
const USER = 0x23;
const TASK_SELECTOR = 0x48;
const SIZE_BITS = { 16: 0, 32: ATTRIBUTE.BIG, 64: ATTRIBUTE.LONG };
/** Present, writable, for users, accessed and dirty; then as a large page. */
const [TABLE_ENTRY, LARGE_PAGE] = [0x67, 0xe7];
const PREFIXES = [0x66, 0x67, 0xf2, 0xf3, 0xf0, 0x2e, 0x64, 0x48, 0x41, 0x4c];
const SYSTEM_OPCODES = [
  0, 1, 2, 3, 5, 7, 0x20, 0x21, 0x22, 0x23, 0x30, 0x32, 0x34, 0x35, 0xaa, 0xae, 0xb2, 0xc7,
];
const MSRS = [0x10, 0x1b, 0x174, 0x176, 0x277, 0x2ff, 0xc000_0080, 0xc000_0082, 0xc000_0100, 0xc000_0102];
const PORTS = [0xb2, 0x92, 0x64, 0x1f0, 0x3f8, 0x511, 0xcf8];

/** Plain random bytes would seldom reach the longer opcodes. */
function instruction(values: Values) {
  const prefixes = Array.from({ length: values.pick([0, 0, 1, 1, 2]) }, () => values.pick(PREFIXES));
  const opcodes = [
    [],
    [],
    [],
    [0x0f],
    [0x0f],
    [0x0f, 0x38, values.below(0x42)],
    [0x0f, 0x3a, values.below(0x64)],
  ];
  opcodes.push([0xd8 + values.below(8)], [0x0f, values.pick(SYSTEM_OPCODES)]);
  return [...prefixes, ...values.pick(opcodes), ...values.bytes(values.between(1, 3))];
}

function writeTables(image: Buffer, values: Values, mode: Mode) {
  const { paging } = MODES[mode];
  const kinds = [...Object.values(SIZE_BITS).map((size) => PLAIN_CODE | size), PLAIN_DATA | ATTRIBUTE.BIG];
  for (const [index, kind] of [...kinds, ...kinds].entries()) {
    const level = index < kinds.length ? 0 : 3;
    image.writeUInt32LE(0xffff, GDT + 8 + 8 * index);
    image.writeUInt32LE(kind | ATTRIBUTE.GRANULAR | 0xf_0000 | (level << DPL_SHIFT), GDT + 12 + 8 * index);
  }
  // Task state segments, LDTs and gates of every type.
  for (let at = GDT + TASK_SELECTOR; at < GDT + 0x100; at += 8) {
    const isGate = values.oneIn(2);
    image.writeUInt16LE(isGate ? CODE + values.below(CODE_SIZE) : 0xff, at);
    image.writeUInt16LE(isGate ? 8 * values.below(16) : values.pick([TSS, DATA]), at + 2);
    image.writeUInt32LE(0xe000 | (values.pick(isGate ? [4, 5, 12] : [1, 2, 3, 9, 11]) << 8), at + 4);
  }
  image.writeUInt32LE(STACK, TSS + 4);
  image.writeUInt32LE(paging === "long" ? 0 : DATA_SELECTOR, TSS + 8);
  const selector = CODE_SELECTORS[paging === "long" ? 64 : mode === "16-bit protected" ? 16 : 32];
  for (let vector = 0; vector < 0x100; vector++) {
    const handler = CODE + values.below(CODE_SIZE);
    const gate = IDT + vector * (paging === "long" ? 16 : 8);
    const isTask = values.oneIn(24);
    image.writeUInt32LE(handler, 4 * vector);
    image.fill(0, gate, gate + 8 * (paging === "long" ? 2 : 1));
    image.writeUInt32LE(handler | ((isTask ? TASK_SELECTOR + 8 * values.below(8) : selector) << 16), gate);
    image.writeUInt32LE(isTask ? 0xe500 : values.pick([0xee00, 0xef00]), gate + 4);
  }
}

/** Only the first page is sure. The others may be anywhere, or be tables of random entries. */
function writePageTables(image: Buffer, values: Values, mode: Mode) {
  const { paging } = MODES[mode];
  const size = paging === "legacy" ? 4 : 8;
  image.fill(0, ROOT, DIRECTORY + PAGE_SIZE);
  for (let at = 0; at < PAGE_SIZE; at += size) {
    const frame = at === 0 ? 0 : values.address() & (-(16 / size) * MIB);
    const entry =
      at > 0 && values.oneIn(4) ? (values.address() & -PAGE_SIZE) | TABLE_ENTRY : frame | LARGE_PAGE;
    image.writeInt32LE(entry, DIRECTORY + at);
    if (size === 4) continue;
    if (at > 0) image.writeUInt32LE(values.high(), DIRECTORY + at + 4);
    image.writeUInt32LE(POINTERS | TABLE_ENTRY, ROOT + at);
    image.writeUInt32LE(DIRECTORY | (paging === "pae" ? 1 : TABLE_ENTRY), POINTERS + at);
  }
}

/** What goes at address 0. */
export function randomImage(values: Values, mode: Mode) {
  const image = Buffer.alloc(IMAGE_SIZE);
  for (let at = 0; at < STACK + PAGE_SIZE; at += 4) image.writeUInt32LE(operand(values), at);
  for (let at = CODE; at < CODE + CODE_SIZE; ) {
    const bytes = instruction(values);
    image.set(bytes, at);
    at += bytes.length;
  }
  writeTables(image, values, mode);
  writePageTables(image, values, mode);
  return image;
}

function operand(values: Values) {
  switch (values.below(10)) {
    case 0:
      return values.pick([...MSRS, ...PORTS]);
    case 1:
      return CODE + values.below(CODE_SIZE);
    case 2:
      return 8 * values.below(20) + values.pick([0, 3]);
    case 3:
    case 4:
      return DATA + values.below(4 * PAGE_SIZE);
    default:
      return values.any();
  }
}

function segmentsFor(mode: Mode, level: number) {
  const { bits } = MODES[mode];
  const isReal = mode === "real" || mode === "smm" || mode === "virtual-8086";
  const segments = Array.from({ length: 6 }, (_, index) => {
    if (isReal) {
      const attributes = (index === CS && level === 0 ? PLAIN_CODE : PLAIN_DATA) | (level << DPL_SHIFT);
      return { selector: 0, base: 0n, limit: mode === "smm" ? 0xffff_ffff : 0xffff, attributes };
    }
    const [selector, kind] =
      index === CS
        ? [CODE_SELECTORS[bits], PLAIN_CODE | SIZE_BITS[bits]]
        : [DATA_SELECTOR, PLAIN_DATA | ATTRIBUTE.BIG];
    const attributes = kind | ATTRIBUTE.GRANULAR | (level << DPL_SHIFT);
    return { selector: selector + (level === 0 ? 0 : USER), base: 0n, limit: 0xffff_ffff, attributes };
  });
  const localTable = { selector: 0x50, base: BigInt(GDT), limit: 0xff, attributes: 0x8200 };
  return [
    ...segments,
    localTable,
    { selector: TASK_SELECTOR, base: BigInt(TSS), limit: 0x3ff, attributes: 0x8b00 },
  ];
}

/** `initial` is the state after reset. */
export function randomState(values: Values, mode: Mode, initial: SavedCpu): SavedCpu {
  const { bits, paging } = MODES[mode];
  const isProtected = mode !== "real" && mode !== "smm";
  const isVirtual = mode === "virtual-8086";
  const level = isVirtual || (isProtected && values.oneIn(4)) ? 3 : 0;
  const general = initial.general.map(() =>
    bits === 64 && values.oneIn(6) ? values.bits(64) : BigInt(operand(values)),
  );
  if (!values.oneIn(16)) general[RSP] = BigInt(STACK);
  const flags = values.word() & (values.oneIn(8) ? 0x25_7fd5 : 0x3ed5);
  return {
    ...initial,
    general,
    eflags: flags | FLAG.ALWAYS_SET | (isVirtual ? FLAG.VM : 0),
    segments: segmentsFor(mode, level),
    xmm: initial.xmm.map(({ length }) => values.bytes(length)),
    x87: initial.x87.map(({ length }) => values.bytes(length)),
    breakpoints: initial.breakpoints.map(() => BigInt(operand(values))),
    directoryPointers: initial.directoryPointers.map(() => BigInt(DIRECTORY | 1)),
    internal: {
      ...structuredClone(initial.internal),
      activity: "running",
      inSmm: mode === "smm",
      smiPending: values.oneIn(64),
      nmiPending: values.oneIn(32),
    },
    registers: {
      ...initial.registers,
      rip: BigInt(CODE + values.below(CODE_SIZE)),
      cpl: level,
      cr0:
        (initial.registers.cr0 | CR0.NE | (isProtected ? CR0.PE : 0) | (paging === "none" ? 0 : CR0.PG)) >>>
        0,
      cr3: BigInt({ none: 0, legacy: DIRECTORY, pae: POINTERS, long: ROOT }[paging]),
      cr4: CR4.OSFXSR | CR4.PSE | (paging === "pae" || paging === "long" ? CR4.PAE : 0),
      efer: paging === "long" ? EFER.LME | EFER.LMA | EFER.SCE : 0,
      dr7: values.oneIn(16) ? (values.word() & 0x7fff_00ff) | initial.registers.dr7 : initial.registers.dr7,
      gdtBase: BigInt(GDT),
      gdtLimit: 0xff,
      idtBase: BigInt(isProtected ? IDT : 0),
      idtLimit: 0xfff,
      x87Control: values.oneIn(4) ? values.word() & 0xf3f : 0x37f,
      x87Tags: values.below(0x100),
    },
  };
}
