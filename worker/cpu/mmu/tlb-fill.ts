import {
  LAYOUT,
  MAPPED_PAGES,
  PAGE_MASK,
  PAGE_READABLE,
  PAGE_SHIFT,
  PAGE_WRITABLE,
} from "../../bus/layout.ts";
import type { Code } from "../../wasm/code.ts";
import { routine } from "../../wasm/routine.ts";
import { i32, i64, type Value } from "../../wasm/value.ts";
import { STATE } from "../state.ts";
import { askDebugger, hostNotePage } from "./debug-hooks.ts";
import {
  ACCESS,
  ENTRY,
  entryAddress,
  FILTER_SIZE,
  GLOBAL_LIST,
  HOLDS_CODE,
  HUGE_PAGE_FILTER,
  HUGE_PAGE_SHIFT,
  LARGE_PAGE_FILTER,
  LARGE_PAGE_SHIFT,
  LOCAL_LIST,
  NO_TAG,
  pageOf,
  STATUS,
} from "./tlb-layout.ts";

/** What the page tables allow besides reading. `WRITE` also means that the dirty bit is set. */
export const RIGHTS = { WRITE: 1, EXECUTE: STATUS.WAS_EXECUTABLE, GLOBAL: STATUS.GLOBAL } as const;

/** The entry of `LAYOUT.physicalPages`, or 0 beyond that table. */
export function physicalPageEntry(code: Code, physical: Value): Value {
  const page = physical.shiftRight(PAGE_SHIFT);
  const mapped = page.below(MAPPED_PAGES);
  const gated = code.load("i32", 0, LAYOUT.gatedPageBits.start);
  const index = mapped.select(page.toI32().and(gated.xor(-1)), 0);
  return mapped.select(code.load("i32", index.shiftLeft(2), LAYOUT.physicalPages.start), 0);
}

export function markDirty(code: Code, host: Value): void {
  code.store("u8", host.shiftRight(PAGE_SHIFT), 1, LAYOUT.dirtyPages.start);
}

/** The address of a host page's code bitmap, or 0. */
export function codeBitmapOf(code: Code, host: Value): Value {
  return code.load("i32", host.shiftRight(PAGE_SHIFT).shiftLeft(2), LAYOUT.codePages.start);
}

/** Takes a linear and a physical address, `ACCESS` bits, `RIGHTS`, and the shift that gives the page's size. */
export const fillTlb = routine(
  "fillTlb",
  { parameters: ["i64", "i64", "i32", "i32", "i32"] },
  (code, linear, physical, access, rights, shift) => {
    const mapping = physicalPageEntry(code, physical);
    code.if(mapping.and(PAGE_READABLE).isZero(), () => code.return());
    const host = mapping.and(~PAGE_MASK);
    const page = pageOf(linear);
    const entry = entryAddress(linear, access);
    const debugged = askDebugger(code, hostNotePage, page, host);
    const unwatched = code.load("u8", STATE.watching.address).or(debugged).isZero();
    const writable = rights.hasAny(RIGHTS.WRITE).and(mapping.hasAny(PAGE_WRITABLE));
    code.if(writable.and(access.hasAny(ACCESS.WRITE)), () => markDirty(code, host));
    const dirty = code.load("u8", host.shiftRight(PAGE_SHIFT), LAYOUT.dirtyPages.start).isNonZero();
    const writeTag = page.or(codeBitmapOf(code, host).select(i64(HOLDS_CODE), 0));
    code.store("i64", entry, unwatched.select(page, NO_TAG), ENTRY.readTag);
    code.store("i64", entry, unwatched.and(writable).and(dirty).select(writeTag, NO_TAG), ENTRY.writeTag);
    code.store("i64", entry, rights.and(RIGHTS.EXECUTE).select(page, NO_TAG), ENTRY.fetchTag);
    code.store("i32", entry, host.subtract(page.toI32()), ENTRY.addend);
    enlist(code, entry, rights, shift.notEqual(PAGE_SHIFT));
    noteLargePage(code, linear, shift);
  },
);

function enlist(code: Code, entry: Value, rights: Value, isLarge: Value): void {
  const isGlobal = rights.and(RIGHTS.GLOBAL);
  const membership = isGlobal.select(i32(STATUS.IN_GLOBAL_LIST), STATUS.IN_LOCAL_LIST);
  const old = code.load("i32", entry, ENTRY.status);
  code.if(old.and(membership).isZero(), () => {
    const list = isGlobal.select(i32(GLOBAL_LIST), LOCAL_LIST);
    const count = code.load("i32", list).add(1);
    code.store("i32", list, count);
    code.store("i32", list.add(count.shiftLeft(2)), entry);
  });
  const status = old
    .and(~(STATUS.GLOBAL | STATUS.LARGE))
    .or(membership)
    .or(rights.and(RIGHTS.EXECUTE | RIGHTS.GLOBAL));
  code.store("i32", entry, status.or(isLarge.select(i32(STATUS.LARGE), 0)), ENTRY.status);
}

function noteLargePage(code: Code, linear: Value, shift: Value): void {
  const note = (filter: number, span: number): void =>
    code.store(
      "u8",
      linear
        .shiftRight(span)
        .toI32()
        .and(FILTER_SIZE - 1),
      1,
      filter,
    );
  code.if(shift.notEqual(PAGE_SHIFT), () =>
    code.if(
      shift.equal(HUGE_PAGE_SHIFT),
      () => note(HUGE_PAGE_FILTER, HUGE_PAGE_SHIFT),
      () => note(LARGE_PAGE_FILTER, LARGE_PAGE_SHIFT),
    ),
  );
}
