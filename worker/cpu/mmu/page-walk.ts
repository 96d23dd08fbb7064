/** Translates linear addresses, as SDM volume 3, chapter 4 describes, and fills the TLB. */

import { PAGE_MASK, PAGE_READABLE, PAGE_SHIFT, PAGE_WRITABLE } from "../../bus/layout.ts";
import type { Code, Label, Variable } from "../../wasm/code.ts";
import { routine } from "../../wasm/routine.ts";
import { i32, i64, type Value } from "../../wasm/value.ts";
import { CR0, CR4, EFER, PHYSICAL_ADDRESS_BITS, VECTOR } from "../architecture.ts";
import { count } from "../counters.ts";
import { isNotCanonical } from "../emit/integers.ts";
import { PENDING_FAULT } from "../fault.ts";
import { ARRAYS, STATE } from "../state.ts";
import { fillTlb, markDirty, physicalPageEntry, RIGHTS } from "./tlb-fill.ts";
import { ACCESS, HUGE_PAGE_SHIFT } from "./tlb-layout.ts";

const PTE = {
  PRESENT: 1,
  WRITABLE: 2,
  USER: 4,
  ACCESSED: 0x20,
  DIRTY: 0x40,
  LARGE: 0x80,
  GLOBAL: 0x100,
} as const;
const NO_EXECUTE = 1n << 63n;
const LARGE_PAGE_PAT = 1n << 12n;
const ERROR = { PROTECTION: 1, WRITE: 2, USER: 4, RESERVED: 8, FETCH: 16 } as const;
const FRAME_MASK = (1n << BigInt(PHYSICAL_ADDRESS_BITS)) - (1n << BigInt(PAGE_SHIFT));

/** What `translate` gives after a fault. */
export const NO_TRANSLATION = -1;

interface Format {
  readonly entrySize: 4 | 8;
  /** The lowest bit of each level's index, from the root down. */
  readonly shifts: readonly number[];
  /** The bits from the physical address width up to this one must be zero in every entry. */
  readonly reservedUpTo: number;
}

const LEGACY: Format = { entrySize: 4, shifts: [22, PAGE_SHIFT], reservedUpTo: PHYSICAL_ADDRESS_BITS };
const PAE: Format = { entrySize: 8, shifts: [21, PAGE_SHIFT], reservedUpTo: 63 };
const FOUR_LEVEL: Format = { entrySize: 8, shifts: [39, 30, 21, PAGE_SHIFT], reservedUpTo: 52 };

/** PSE-36: bits 13 to 20 of a 4 MiB page's entry are bits 32 to 39 of its address, and bit 21 is reserved. */
const PSE36 = { SHIFT: 13, MASK: 0xff, RESERVED: 1 << 21 } as const;

/** One walk, as it is written into a routine. */
class Walk {
  private readonly error: Variable;
  private readonly efer: Value;
  private readonly cr4: Value;

  constructor(
    private readonly code: Code,
    private readonly linear: Value,
    private readonly access: Value,
  ) {
    this.error = code.variable("i32");
    this.efer = code.load("i32", STATE.efer.address);
    this.cr4 = code.load("i32", STATE.cr4.address);
  }

  write(): Value {
    const { code, linear } = this;
    count(code, "pageWalks");
    const cr3 = code.load("i64", STATE.cr3.address);
    code.block((fault) => {
      code.if(this.efer.and(EFER.LMA), () => {
        this.requireCanonical();
        this.descend(FOUR_LEVEL, cr3.and(FRAME_MASK), fault);
      });
      code.if(code.load("i32", STATE.cr0.address).and(CR0.PG).isZero(), () => {
        code.run(fillTlb, linear, linear, this.access, i32(RIGHTS.WRITE | RIGHTS.EXECUTE), i32(PAGE_SHIFT));
        code.return(linear);
      });
      code.if(this.cr4.and(CR4.PAE), () => {
        const pointer = code.load(
          "i64",
          linear.toI32().shiftRight(30).shiftLeft(3),
          ARRAYS.directoryPointers,
        );
        code.branchIf(pointer.and(PTE.PRESENT).isZero(), fault);
        this.descend(PAE, pointer.and(FRAME_MASK), fault);
      });
      this.descend(LEGACY, cr3.and(0xffff_f000n), fault);
    });
    return this.reportPageFault();
  }

  private requireCanonical(): void {
    const { code, linear } = this;
    code.if(isNotCanonical(linear), () => {
      code.return(this.report(this.access.and(ACCESS.STACK).select(i32(VECTOR.SS), VECTOR.GP), i32(0)));
    });
  }

  private descend(format: Format, root: Value, fault: Label): void {
    const { code } = this;
    const wide = format.entrySize === 8;
    const addressReserved = (1n << BigInt(format.reservedUpTo)) - (1n << BigInt(PHYSICAL_ADDRESS_BITS));
    const reserved = this.efer.and(EFER.NXE).select(i64(addressReserved), addressReserved | NO_EXECUTE);
    let table = root;
    // Inverting NX makes every right one that all levels must grant.
    let rights = i64(-1);
    for (const shift of format.shifts) {
      const index = this.linear.shiftRight(shift).and(wide ? 0x1ff : 0x3ff);
      const place = this.locate(table.add(index.multiply(format.entrySize)));
      const entry = code.load(wide ? "i64" : "i32", place.host).toI64();
      code.branchIf(entry.and(PTE.PRESENT).isZero(), fault);
      this.faultIf(entry.hasAny(reserved), ERROR.PROTECTION | ERROR.RESERVED, fault);
      rights = rights.and(entry.xor(NO_EXECUTE));
      const leaf = { format, shift, entry, rights, place };
      if (shift === PAGE_SHIFT) {
        this.finish(leaf, fault);
        return;
      }
      const large = entry.hasAny(PTE.LARGE).and(wide ? i32(1) : this.cr4.hasAny(CR4.PSE));
      if (shift > HUGE_PAGE_SHIFT) {
        this.faultIf(large, ERROR.PROTECTION | ERROR.RESERVED, fault);
      } else {
        code.if(large, () => this.finish(leaf, fault));
      }
      this.setBits(place, entry, i32(PTE.ACCESSED));
      table = entry.and(FRAME_MASK);
    }
  }

  /** A table outside memory reads as zeros, and so as not present. */
  private locate(physical: Value): Place {
    const page = physicalPageEntry(this.code, physical);
    const host = page.and(~PAGE_MASK).or(physical.toI32().and(PAGE_MASK));
    return { host: page.and(PAGE_READABLE).select(host, 0), writable: page.hasAny(PAGE_WRITABLE) };
  }

  private setBits({ host, writable }: Place, entry: Value, bits: Value): void {
    this.code.if(entry.toI32().and(bits).notEqual(bits).and(writable), () => {
      this.giveUpIfSpeculative();
      this.code.store("u8", host, entry.toI32().or(bits));
      markDirty(this.code, host);
    });
  }

  private finish({ format, shift, entry, rights, place }: Leaf, fault: Label): void {
    const { code, access } = this;
    const offsetMask = (1n << BigInt(shift)) - 1n;
    let frame = entry.and(FRAME_MASK & ~offsetMask);
    if (shift !== PAGE_SHIFT) {
      const reserved = format === LEGACY ? PSE36.RESERVED : FRAME_MASK & offsetMask & ~LARGE_PAGE_PAT;
      this.faultIf(entry.hasAny(reserved), ERROR.PROTECTION | ERROR.RESERVED, fault);
      frame =
        format === LEGACY ? frame.or(entry.shiftRight(PSE36.SHIFT).and(PSE36.MASK).shiftLeft(32)) : frame;
    }
    const isUser = access.hasAny(ACCESS.USER);
    const writes = access.hasAny(ACCESS.WRITE);
    const protects = isUser.or(code.load("i32", STATE.cr0.address).hasAny(CR0.WP));
    const mayWrite = rights.hasAny(PTE.WRITABLE).or(protects.isZero());
    const mayExecute = rights.hasAny(NO_EXECUTE);
    const denied = isUser
      .and(rights.and(PTE.USER).isZero())
      .or(writes.and(mayWrite.isZero()))
      .or(access.hasAny(ACCESS.FETCH).and(mayExecute.isZero()));
    this.faultIf(denied, ERROR.PROTECTION, fault);
    this.setBits(place, entry, writes.select(i32(PTE.ACCESSED | PTE.DIRTY), PTE.ACCESSED));
    const granted = bitIf(mayWrite.and(writes.or(entry.hasAny(PTE.DIRTY))), RIGHTS.WRITE)
      .or(bitIf(mayExecute, RIGHTS.EXECUTE))
      .or(bitIf(entry.hasAny(PTE.GLOBAL).and(this.cr4.hasAny(CR4.PGE)), RIGHTS.GLOBAL));
    const physical = frame.or(this.linear.and(offsetMask));
    code.run(fillTlb, this.linear, physical, access, granted, i32(shift));
    code.return(physical);
  }

  private faultIf(condition: Value, error: number, fault: Label): void {
    this.code.ifUnlikely(condition, () => {
      this.code.set(this.error, error);
      this.code.branch(fault);
    });
  }

  private giveUpIfSpeculative(): void {
    this.code.if(this.access.and(ACCESS.SPECULATIVE), () => this.code.return(i64(NO_TRANSLATION)));
  }

  private reportPageFault(): Value {
    this.giveUpIfSpeculative();
    const { code, access } = this;
    const reportsFetches = this.efer.hasAny(EFER.NXE).and(this.cr4.hasAny(CR4.PAE));
    const error = code
      .get(this.error)
      .or(bitIf(access.and(ACCESS.WRITE), ERROR.WRITE))
      .or(bitIf(access.and(ACCESS.USER), ERROR.USER))
      .or(bitIf(access.hasAny(ACCESS.FETCH).and(reportsFetches), ERROR.FETCH));
    code.store("i64", STATE.cr2.address, this.linear);
    return this.report(i32(VECTOR.PF), error);
  }

  private report(vector: Value, errorCode: Value): Value {
    this.code.store("i32", PENDING_FAULT.vector.address, vector);
    this.code.store("i32", PENDING_FAULT.errorCode.address, errorCode);
    return i64(NO_TRANSLATION);
  }
}

/** Where a page-table entry is. */
interface Place {
  readonly host: Value;
  readonly writable: Value;
}

interface Leaf {
  readonly format: Format;
  readonly shift: number;
  readonly entry: Value;
  readonly rights: Value;
  readonly place: Place;
}

function bitIf(condition: Value, bit: number): Value {
  return condition.select(i32(bit), 0);
}

/** Gives the physical address for a linear address and `ACCESS` bits. */
export const translate = routine(
  "translate",
  { parameters: ["i64", "i32"], result: "i64" },
  (code, linear, access) => new Walk(code, linear, access).write(),
);
