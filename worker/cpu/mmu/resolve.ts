/**
 * Finds the host address for an access. One that crosses a page or reaches a device goes through a bounce
 * buffer, so that instructions only ever see plain memory.
 */

import { PAGE_MASK, PAGE_READABLE, PAGE_SIZE, PAGE_WRITABLE } from "../../bus/layout.ts";
import type { Code } from "../../wasm/code.ts";
import { toF64 } from "../../wasm/floats.ts";
import { hostRoutine, routine, type Signature } from "../../wasm/routine.ts";
import { i32, i64, type Value } from "../../wasm/value.ts";
import { EFER } from "../architecture.ts";
import { SCRATCH } from "../scratch.ts";
import { STATE } from "../state.ts";
import { askDebugger, hostNoteAccess } from "./debug-hooks.ts";
import { NO_TRANSLATION, translate } from "./page-walk.ts";
import { codeBitmapOf, fillTlb, physicalPageEntry } from "./tlb-fill.ts";
import { ACCESS, ENTRY, entryAddress, HOLDS_CODE, pageOf } from "./tlb-layout.ts";

/** What `resolve` gives after a fault, which `PENDING_FAULT` describes. */
export const FAULTED = 0;
/** Also what a fetch or a `PLAIN` access gets if it is not to plain memory. */
export const READ_BUFFER = SCRATCH.readBuffer;
/** Whoever writes here must then call `finishWrite`. */
export const WRITE_BUFFER = SCRATCH.writeBuffer;
/** An access's linear address, as an i64, and the physical addresses of its two parts, as doubles. */
export const BOUNCED = SCRATCH.bounced;

/** How many bits of a bitmap one 32-bit load is sure to cover. */
const BITS_PER_PROBE = 24;

/** Takes the size and `ACCESS` bits of the access that `BOUNCED` describes, and gives its buffer. */
export const hostBounce = hostRoutine("bounce", { parameters: ["i32", "i32"], result: "i32" });
export const hostFinishWrite = hostRoutine("finishWrite", { parameters: [] });
/** Takes a host address and a length. */
export const hostDiscardCode = hostRoutine("discardCode", { parameters: ["i32", "i32"] });

export const finishWrite = routine("finishWrite", { parameters: [] }, (code) => code.run(hostFinishWrite));

const SIGNATURE: Signature = { parameters: ["i64", "i32", "i32"], result: "i32" };

/** Takes a linear address, a size and `ACCESS` bits. */
export const resolve = routine("resolve", SIGNATURE, (code, linear, size, access) => {
  const entry = entryAddress(linear, access);
  const field = access.and(ACCESS.WRITE | ACCESS.FETCH).multiply(ENTRY.writeTag / ACCESS.WRITE);
  const tag = code.load("i64", entry.add(field));
  const lastPage = pageOf(linear.add(size.subtract(1).toI64()));
  const host = linear.toI32().add(code.load("i32", entry, ENTRY.addend));
  code.if(tag.equal(lastPage), () => code.return(host));
  code.if(tag.equal(lastPage.or(HOLDS_CODE)), () => code.tailCall(writeNearCode, host, size));
  code.tailCall(resolveMiss, linear, size, access);
});

const writeNearCode = routine(
  "writeNearCode",
  { parameters: ["i32", "i32"], result: "i32" },
  (code, host, size) => {
    const bitmap = codeBitmapOf(code, host);
    code.if(bitmap, () => {
      const bits = code.load("i32", bitmap.add(host.and(PAGE_MASK).shiftRight(3))).shiftRight(host.and(7));
      const hitsCode = size.above(BITS_PER_PROBE).or(bits.hasAny(i32(1).shiftLeft(size).subtract(1)));
      code.if(hitsCode, () => code.run(hostDiscardCode, host, size));
    });
    return host;
  },
);

const resolveMiss = routine("resolveMiss", SIGNATURE, (code, linear, size, access) => {
  const first = translateOrReturn(code, linear, access);
  code.if(askDebugger(code, hostNoteAccess, linear, size, access), () => code.return(i32(READ_BUFFER)));
  const offset = linear.toI32().and(PAGE_MASK);
  const crosses = offset.add(size).above(PAGE_SIZE);
  const watched = code.load("u8", STATE.watching.address).and(access.and(ACCESS.FETCH).isZero());
  const mapping = physicalPageEntry(code, first);
  const needed = access.and(ACCESS.WRITE).select(i32(PAGE_WRITABLE), PAGE_READABLE);
  code.if(mapping.hasAny(needed).and(crosses.or(watched).isZero()), () => {
    const host = mapping.and(~PAGE_MASK).or(offset);
    code.if(access.and(ACCESS.WRITE), () => code.tailCall(writeNearCode, host, size));
    code.return(host);
  });
  code.if(access.and(ACCESS.PLAIN | ACCESS.FETCH), () => code.return(i32(READ_BUFFER)));
  code.if(crosses, () =>
    storePhysical(code, BOUNCED.second, translateOrReturn(code, nextPage(code, linear), access)),
  );
  storePhysical(code, BOUNCED.first, first);
  code.store("i64", BOUNCED.linear, linear);
  return code.call(hostBounce, size, access);
});

/** Outside long mode, linear addresses wrap at 4 GiB. */
function nextPage(code: Code, linear: Value): Value {
  const mask = code.load("i32", STATE.efer.address).and(EFER.LMA).select(i64(-1), 0xffff_ffffn);
  return pageOf(linear).add(PAGE_SIZE).and(mask);
}

function translateOrReturn(code: Code, linear: Value, access: Value): Value {
  const physical = code.call(translate, linear, access);
  code.if(physical.equal(NO_TRANSLATION), () => code.return(i32(FAULTED)));
  return physical;
}

function storePhysical(code: Code, address: number, physical: Value): void {
  code.store("f64", address, toF64(physical));
}

export const MMU_ROUTINES = [resolve, resolveMiss, writeNearCode, finishWrite, translate, fillTlb];
