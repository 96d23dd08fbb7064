/** The least of a 64-bit kernel: page and descriptor tables like the host's, and handlers that halt. */

import { PAGE_SIZE } from "../../../bus/layout.ts";
import { CR0, CR4, EFER, VECTOR } from "../../architecture.ts";
import type { Core } from "../../core.ts";
import { LDTR, TR } from "../../state.ts";
import {
  ATTRIBUTE,
  DPL_SHIFT,
  PLAIN_CODE,
  PLAIN_DATA,
  type Segment as Loaded,
  TYPE,
  TYPE_SHIFT,
} from "../../system/descriptors.ts";
import { setSegment } from "../../system/segments.ts";
import {
  encodeLimit,
  GLOBAL_SEGMENTS,
  LOCAL_SEGMENTS,
  PROTECTION,
  REGIONS,
  type Segment,
  WINDOW,
  WINDOW_SIZE,
} from "./address-space.ts";

/** Physical addresses. The first `KERNEL_SIZE` bytes also appear at `KERNEL`, which no case aims at. */
const PLACE = {
  gdt: 0,
  ldt: 0x400,
  tss: 0x800,
  idt: 0x1000,
  handlers: 0x2000,
  stackTop: 0x4000,
  pageTables: 0x4000,
} as const;

const KERNEL = 0xffff_9abc_0000_0000n;
const KERNEL_SIZE = PLACE.stackTop;
const WINDOW_PHYSICAL = 0x10_0000;
export const RAM_SIZE = WINDOW_PHYSICAL + WINDOW_SIZE;

const KERNEL_CODE = 0x10;
const VECTOR_COUNT = 256;
const TSS_SIZE = 104;
const TSS = { RSP0: 4, IO_MAP: 102 } as const;
const PAGE = { PRESENT: 1n, WRITABLE: 2n, USER: 4n, NO_EXECUTE: 1n << 63n } as const;
const USER = 3 << DPL_SHIFT;
const HLT = 0xf4;

/** A segment as a register holds it. */
export function loaded(segment: Segment): Loaded {
  const { selector, base, limit, kind, bits, restricted, absent } = segment;
  let attributes = USER | (kind === "code" ? PLAIN_CODE : PLAIN_DATA);
  attributes |= kind === "expand-down" ? ATTRIBUTE.EXPAND_DOWN : 0;
  attributes |= { 16: 0, 32: ATTRIBUTE.BIG, 64: ATTRIBUTE.LONG }[bits];
  attributes |= encodeLimit(segment).inPages ? ATTRIBUTE.GRANULAR : 0;
  attributes &= ~((restricted ? ATTRIBUTE.WRITABLE : 0) | (absent ? ATTRIBUTE.PRESENT : 0));
  return { selector, base: BigInt(base), limit, attributes };
}

function writeDescriptor(ram: DataView, table: number, segment: Segment, attributes: number): void {
  const { base, selector } = segment;
  const limit = encodeLimit(segment).field;
  const place = table + (selector & ~7);
  ram.setUint32(place, (base << 16) | (limit & 0xffff), true);
  ram.setUint32(
    place + 4,
    (base & 0xff00_0000) | attributes | (limit & 0xf_0000) | ((base >>> 16) & 0xff),
    true,
  );
}

function writeDescriptorTables(ram: DataView): void {
  GLOBAL_SEGMENTS.forEach((segment) => writeDescriptor(ram, PLACE.gdt, segment, loaded(segment).attributes));
  LOCAL_SEGMENTS.forEach((segment) => writeDescriptor(ram, PLACE.ldt, segment, loaded(segment).attributes));
  ram.setUint32(PLACE.gdt + KERNEL_CODE + 4, PLAIN_CODE | ATTRIBUTE.LONG, true);
  ram.setBigUint64(PLACE.tss + TSS.RSP0, KERNEL + BigInt(PLACE.stackTop), true);
  ram.setUint16(PLACE.tss + TSS.IO_MAP, TSS_SIZE, true);
}

/** As in Linux, a program may raise #BP and #OF itself. Each vector halts at an address of its own. */
function writeInterruptTable(ram: DataView): void {
  for (let vector = 0; vector < VECTOR_COUNT; vector++) {
    const gate = PLACE.idt + 16 * vector;
    const level = vector === VECTOR.BP || vector === VECTOR.OF ? USER : 0;
    ram.setUint32(gate, (KERNEL_CODE << 16) | (PLACE.handlers + vector), true);
    ram.setUint32(gate + 4, ATTRIBUTE.PRESENT | level | (TYPE.INTERRUPT_GATE << TYPE_SHIFT), true);
    ram.setUint32(gate + 8, Number(KERNEL >> 32n), true);
    ram.setUint8(PLACE.handlers + vector, HLT);
  }
}

function writePageTables(ram: DataView): void {
  let lastTable: number = PLACE.pageTables;
  const map = (linear: bigint, physical: number, bits: bigint): void => {
    let table: number = PLACE.pageTables;
    const entryAt = (shift: bigint): number => table + 8 * Number((linear >> shift) & 0x1ffn);
    for (const shift of [39n, 30n, 21n]) {
      if (ram.getUint32(entryAt(shift), true) === 0) {
        lastTable += PAGE_SIZE;
        ram.setBigUint64(entryAt(shift), BigInt(lastTable) | PAGE.PRESENT | PAGE.WRITABLE | PAGE.USER, true);
      }
      table = ram.getUint32(entryAt(shift), true) & -PAGE_SIZE;
    }
    ram.setBigUint64(entryAt(12n), BigInt(physical) | PAGE.PRESENT | bits, true);
  };
  for (let page = 0; page < KERNEL_SIZE; page += PAGE_SIZE) {
    map(KERNEL + BigInt(page), page, PAGE.WRITABLE);
  }
  for (const { start, end, protection } of REGIONS) {
    const writable = protection & PROTECTION.WRITE ? PAGE.WRITABLE : 0n;
    const executable = protection & PROTECTION.EXECUTE ? 0n : PAGE.NO_EXECUTE;
    for (let page = start; page < end; page += PAGE_SIZE) {
      map(BigInt(page), physicalAddress(page), PAGE.USER | writable | executable);
    }
  }
}

/** Neighbouring pages swap places, so that an access across them can't succeed by running straight on. */
export function physicalAddress(linear: number): number {
  return WINDOW_PHYSICAL + ((linear - WINDOW) ^ PAGE_SIZE);
}

function systemSegment(place: number, size: number, type: number): Loaded {
  const attributes = ATTRIBUTE.PRESENT | (type << TYPE_SHIFT);
  return { selector: 0x40, base: KERNEL + BigInt(place), limit: size - 1, attributes };
}

export function installKernel(core: Core, ram: DataView): void {
  writeDescriptorTables(ram);
  writeInterruptTable(ram);
  writePageTables(ram);
  const { state } = core;
  state.cr0 = (CR0.PE | CR0.MP | CR0.ET | CR0.NE | CR0.WP | CR0.PG) >>> 0;
  state.cr3 = BigInt(PLACE.pageTables);
  state.cr4 = CR4.PAE | CR4.OSFXSR | CR4.OSXMMEXCPT;
  state.efer = EFER.LME | EFER.LMA | EFER.NXE;
  state.gdtBase = KERNEL + BigInt(PLACE.gdt);
  state.gdtLimit = PLACE.ldt - PLACE.gdt - 1;
  state.idtBase = KERNEL + BigInt(PLACE.idt);
  state.idtLimit = 16 * VECTOR_COUNT - 1;
  setSegment(core, LDTR, systemSegment(PLACE.ldt, 8 * LOCAL_SEGMENTS.length, TYPE.LDT));
  setSegment(core, TR, systemSegment(PLACE.tss, TSS_SIZE, TYPE.BUSY_TSS));
  core.flushTlb("all");
}

/** The vector whose handler has halted. */
export function haltedVector({ state }: Core): number {
  return Number(state.rip - KERNEL) - PLACE.handlers - 1;
}

/** The physical addresses of what an exception pushes. */
export const FRAME = {
  ss: PLACE.stackTop - 8,
  rsp: PLACE.stackTop - 16,
  flags: PLACE.stackTop - 24,
  cs: PLACE.stackTop - 32,
  rip: PLACE.stackTop - 40,
  errorCode: PLACE.stackTop - 48,
} as const;
