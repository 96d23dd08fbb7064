/** The software TLB: direct-mapped, with one table for CPL 3 and one for the other levels. */

import { LAYOUT, PAGE_MASK, PAGE_SHIFT } from "../../bus/layout.ts";
import type { Value } from "../../wasm/value.ts";
import { MODE } from "../mode.ts";

export const TLB_ENTRIES = 1 << 14;
const ENTRY_SHIFT = 5;
export const ENTRY_SIZE = 1 << ENTRY_SHIFT;
const TABLE_SIZE = TLB_ENTRIES * ENTRY_SIZE;

/** Each tag is the page's linear address if that kind of access can go straight to memory. */
export const ENTRY = {
  readTag: 0,
  writeTag: 8,
  fetchTag: 16,
  /** Added to the low half of a linear address, it gives the host address. */
  addend: 24,
  status: 28,
} as const;

/** Matches no page. */
export const NO_TAG = 1;
/** In a write tag: writing is allowed, but the page holds code. */
export const HOLDS_CODE = 2;

export const STATUS = {
  IN_LOCAL_LIST: 1,
  IN_GLOBAL_LIST: 2,
  /** Some page that had this entry since the last flush was executable. */
  WAS_EXECUTABLE: 4,
  GLOBAL: 8,
  LARGE: 16,
} as const;

/** The addresses of filled entries, after their count, so that a flush visits no others. */
const LIST_SIZE = 4 * (2 * TLB_ENTRIES + 4);
const TABLES = LAYOUT.tlb.start;
export const LOCAL_LIST = TABLES + 2 * TABLE_SIZE;
export const GLOBAL_LIST = LOCAL_LIST + LIST_SIZE;

/** One byte per hashed span of addresses, set if a large page there may have entries. */
export const FILTER_SIZE = 1 << 14;
export const LARGE_PAGE_FILTER = GLOBAL_LIST + LIST_SIZE;
export const HUGE_PAGE_FILTER = LARGE_PAGE_FILTER + FILTER_SIZE;
/** Room for the pages that `WorkingSets` remembers. */
export const WORKING_SETS = HUGE_PAGE_FILTER + FILTER_SIZE;
export const LARGE_PAGE_SHIFT = 22;
export const HUGE_PAGE_SHIFT = 30;

/** The bits that describe an access. An update both reads and writes. */
export const ACCESS = {
  READ: 1,
  WRITE: 2,
  FETCH: 4,
  STACK: 8,
  /** Only plain memory will do. For anything else, nothing is read. */
  PLAIN: 16,
  /** A walk that only fills the TLB: it reports no fault and sets no accessed or dirty bit. */
  SPECULATIVE: 32,
  USER: MODE.USER,
} as const;

export function tableFor(mode: number): number {
  return TABLES + (mode & MODE.USER ? TABLE_SIZE : 0);
}

/** Where an address's entry lies within a table. */
export function entryOffset(linear: Value): Value {
  return linear
    .toI32()
    .shiftRight(PAGE_SHIFT - ENTRY_SHIFT)
    .and(TABLE_SIZE - ENTRY_SIZE);
}

export function entryAddress(linear: Value, access: Value): Value {
  const table = access.and(ACCESS.USER).multiply(TABLE_SIZE / ACCESS.USER);
  return entryOffset(linear).add(table).add(TABLES);
}

export function pageOf(linear: Value): Value {
  return linear.and(~PAGE_MASK);
}
