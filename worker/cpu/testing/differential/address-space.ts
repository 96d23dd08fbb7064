/** The pages and segments that a case finds, on the host and on our CPU alike. */

import { PAGE_SIZE } from "../../../bus/layout.ts";
import { Random } from "./random.ts";

/** As `mprotect` numbers them. */
export const PROTECTION = { READ: 1, WRITE: 2, EXECUTE: 4 } as const;

export interface Region {
  readonly start: number;
  readonly end: number;
  readonly protection: number;
}

export const WINDOW = 0x2000_0000;
export const WINDOW_PAGES = 16;
export const WINDOW_SIZE = WINDOW_PAGES * PAGE_SIZE;

function region(firstPage: number, pages: number, protection: number): Region {
  const start = WINDOW + firstPage * PAGE_SIZE;
  return { start, end: start + pages * PAGE_SIZE, protection };
}

export const CODE = region(1, 2, PROTECTION.READ | PROTECTION.WRITE | PROTECTION.EXECUTE);
export const DATA = region(5, 2, PROTECTION.READ | PROTECTION.WRITE);
export const READ_ONLY = region(7, 1, PROTECTION.READ);
export const STACK = region(10, 2, PROTECTION.READ | PROTECTION.WRITE);

/** Nothing else is mapped. */
export const REGIONS = [CODE, DATA, READ_ONLY, STACK];

export const INT3 = 0xcc;

/** The window before a case's patches. Wherever a branch lands in `CODE`, an INT3 ends the case. */
export const BACKGROUND = new Random("background")
  .bytes(WINDOW_SIZE)
  .fill(INT3, CODE.start - WINDOW, CODE.end - WINDOW);

export interface Segment {
  readonly selector: number;
  readonly base: number;
  /** In bytes. */
  readonly limit: number;
  readonly kind: "data" | "expand-down" | "code";
  readonly bits: 16 | 32 | 64;
  /** Read-only data, or execute-only code. */
  readonly restricted?: boolean;
  readonly absent?: boolean;
}

const FLAT = { base: 0, limit: 0xffff_ffff } as const;

/** Linux's own segments for user programs. */
const CODE_32: Segment = { ...FLAT, selector: 0x23, kind: "code", bits: 32 };
const FLAT_DATA: Segment = { ...FLAT, selector: 0x2b, kind: "data", bits: 32 };
const CODE_64: Segment = { ...FLAT, selector: 0x33, kind: "code", bits: 64 };

export const GLOBAL_SEGMENTS = [CODE_32, FLAT_DATA, CODE_64];
export const LOCAL_SEGMENTS: Segment[] = [];

const LOCAL_WITH_RPL_3 = 7;

function local(segment: Omit<Segment, "selector">): Segment {
  const entry = { ...segment, selector: 8 * LOCAL_SEGMENTS.length + LOCAL_WITH_RPL_3 };
  LOCAL_SEGMENTS.push(entry);
  return entry;
}

const BASED_CODE_16 = local({ base: WINDOW, limit: 0xffff, kind: "code", bits: 16 });
const BASED_CODE_32 = local({ base: WINDOW + 0x100, limit: 0x7fff, kind: "code", bits: 32 });
const BASED_DATA = local({ base: WINDOW + 0x230, limit: 0xffff_ffff, kind: "data", bits: 32 });
const SMALL_DATA = local({ base: WINDOW + 0x40, limit: 0xffff, kind: "data", bits: 16 });
const STACK_16 = local({ base: WINDOW + 0x500, limit: 0xffff, kind: "data", bits: 16 });
/** Its limit, which is also where 16-bit offsets wrap, lies inside `DATA`. */
const ENDING_IN_DATA = local({ base: DATA.end - 0x1_0100, limit: 0xffff, kind: "data", bits: 32 });
const STARTING_IN_DATA = local({ base: DATA.start - 0x3000, limit: 0x30ff, kind: "expand-down", bits: 32 });
const READ_ONLY_DATA = local({ base: WINDOW, limit: 0xffff, kind: "data", bits: 32, restricted: true });
local({ base: WINDOW, limit: 0xffff, kind: "code", bits: 32, restricted: true });
local({ base: WINDOW, limit: 0xffff, kind: "code", bits: 32, absent: true });
local({ base: WINDOW, limit: 0xffff, kind: "data", bits: 32, absent: true });

/** A mode of the CPU, always at CPL 3 under a 64-bit kernel. */
export interface Environment {
  readonly name: string;
  readonly bits: 16 | 32 | 64;
  /** ES, CS, SS, DS, FS and GS. */
  readonly segments: readonly Segment[];
}

export const LONG: Environment = {
  name: "64-bit",
  bits: 64,
  segments: [FLAT_DATA, CODE_64, FLAT_DATA, FLAT_DATA, BASED_DATA, ENDING_IN_DATA],
};

export const FLAT_32: Environment = {
  name: "flat 32-bit",
  bits: 32,
  segments: [FLAT_DATA, CODE_32, FLAT_DATA, FLAT_DATA, BASED_DATA, ENDING_IN_DATA],
};

export const SEGMENTED_32: Environment = {
  name: "segmented 32-bit",
  bits: 32,
  segments: [SMALL_DATA, BASED_CODE_32, STARTING_IN_DATA, BASED_DATA, READ_ONLY_DATA, ENDING_IN_DATA],
};

export const SEGMENTED_16: Environment = {
  name: "16-bit",
  bits: 16,
  segments: [ENDING_IN_DATA, BASED_CODE_16, STACK_16, SMALL_DATA, BASED_DATA, STARTING_IN_DATA],
};

export const ENVIRONMENTS = [LONG, FLAT_32, SEGMENTED_32, SEGMENTED_16];

const LARGEST_BYTE_LIMIT = 0xf_ffff;

/** The limit as a descriptor holds it. */
export function encodeLimit({ limit }: Segment): { field: number; inPages: boolean } {
  const inPages = limit > LARGEST_BYTE_LIMIT;
  return { field: inPages ? Math.floor(limit / PAGE_SIZE) : limit, inPages };
}
