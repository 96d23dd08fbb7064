import type { Code } from "../../wasm/code.ts";
import { EXTEND_UNSIGNED } from "../../wasm/opcodes.ts";
import { late, type Value } from "../../wasm/value.ts";
import type { Pointer } from "../emit/emitter.ts";
import { ENTRY, entryOffset, pageOf, tableFor } from "../mmu/tlb-layout.ts";
import type { Node } from "./region.ts";

/** The wider a group, the likelier it is to straddle two pages, and so to miss. */
const WIDEST = 192;

export interface Access {
  readonly linear: Value;
  readonly size: number;
  readonly writes: boolean;
  readonly node: Node;
}

/** Sees through the zero-extension of a 32-bit address. */
function split(linear: Value): { base: Value; offset: number } {
  return (linear.encoding === EXTEND_UNSIGNED && linear.first ? linear.first : linear).splitOffset();
}

/**
 * Accesses at small distances from one address, which share one TLB check. The check is written for the
 * first of them, with constants that later ones can still widen.
 */
export class AccessGroup {
  /** Whether the group cannot go straight to memory. */
  readonly missed: Value;
  private readonly base: Value;
  private readonly anchor: number;
  private readonly host: Value;
  private readonly node: Node;
  private low: number;
  private end: number;
  private writes: boolean;

  constructor(
    code: Code,
    mode: number,
    { linear, size, writes, node }: Access,
    private readonly closed: boolean,
  ) {
    const { base, offset } = split(linear);
    this.base = base;
    this.anchor = this.low = offset;
    this.end = offset + size;
    this.writes = writes;
    this.node = node;
    const type = base.type === "i64" ? "i64" : "i32";
    // Taking the entry from the first byte and the tag from the last also catches a page crossing.
    const entry = entryOffset(base.add(late(type, () => this.low)));
    const lastPage = pageOf(base.add(late(type, () => this.end - 1))).toI64();
    const tag = code.load(
      "i64",
      entry,
      () => tableFor(mode) + (this.writes ? ENTRY.writeTag : ENTRY.readTag),
    );
    this.missed = tag.notEqual(lastPage);
    // Starting below the group lets each access use an offset, which Wasm takes only unsigned.
    this.host = base
      .toI32()
      .add(code.load("i32", entry, tableFor(mode) + ENTRY.addend))
      .add(offset - WIDEST);
  }

  get pointer(): Pointer {
    return { address: this.host, offset: WIDEST };
  }

  /** Whether this is a group of one, near which no group should form. */
  excludes(linear: Value): boolean {
    return this.closed && split(linear).base === this.base;
  }

  /** Widens the group to cover an access, if it can. */
  join({ linear, size, writes, node }: Access): Pointer | undefined {
    const { base, offset } = split(linear);
    const low = Math.min(this.low, offset);
    const end = Math.max(this.end, offset + size);
    // A write on one branch must not make the other need a writable page.
    const speculates = writes && !this.writes && node !== this.node;
    if (base !== this.base || end - low > WIDEST || speculates) {
      return undefined;
    }
    this.low = low;
    this.end = end;
    this.writes ||= writes;
    return { address: this.host, offset: WIDEST + offset - this.anchor };
  }
}
