/** Reads page tables for a debugger: no fault, no accessed bit and no TLB (Intel SDM volume 3, chapter 4). */

import { viewOf } from "../../bus/bytes.ts";
import { PAGE_SHIFT } from "../../bus/layout.ts";
import { CR0, CR4, EFER, LINEAR_ADDRESS_BITS } from "../architecture.ts";

export interface PagingRegisters {
  readonly cr0: number;
  readonly cr3: bigint;
  readonly cr4: number;
  readonly efer: number;
}

export interface MappedPage {
  readonly linear: bigint;
  readonly physical: number;
  readonly size: number;
  /** The entry that maps it. */
  readonly entry: bigint;
  /** What all the levels together allow. */
  readonly user: boolean;
  readonly writable: boolean;
}

interface Level {
  readonly shift: number;
  readonly entries: number;
  readonly largePages?: boolean;
  /** The entries of PAE's first table have no rights of their own. */
  readonly unrestricted?: boolean;
}

interface Table {
  readonly depth: number;
  readonly address: number;
  readonly linear: bigint;
  readonly rights: bigint;
}

const ENTRY = { present: 0x1n, writable: 0x2n, user: 0x4n, large: 0x80n } as const;
const ALL_RIGHTS = ENTRY.writable | ENTRY.user;
const FRAME = 0xf_ffff_ffff_f000n;
const PAE_ROOT = 0xffff_ffe0n;
/** A 4 MiB page keeps bits 32 to 39 of its address in bits 13 to 20. */
const PSE_36 = { mask: 0x1f_e000n, shift: 19n } as const;

const PAE_LOWER: Level[] = [
  { shift: 21, entries: 512, largePages: true },
  { shift: PAGE_SHIFT, entries: 512 },
];
const PAE: Level[] = [{ shift: 30, entries: 4, unrestricted: true }, ...PAE_LOWER];
const LONG_MODE: Level[] = [
  { shift: 39, entries: 512 },
  { shift: 30, entries: 512, largePages: true },
  ...PAE_LOWER,
];

export class PageTables {
  private readonly levels: readonly Level[];
  private readonly entrySize: number;
  private readonly root: Table;

  /** Nothing while paging is off. `read` gives physical memory. */
  static of(registers: PagingRegisters, read: PageTables["read"]): PageTables | undefined {
    return registers.cr0 & CR0.PG ? new PageTables(registers, read) : undefined;
  }

  private constructor(
    { cr3, cr4, efer }: PagingRegisters,
    private readonly read: (address: number, length: number) => Uint8Array,
  ) {
    this.entrySize = cr4 & CR4.PAE ? 8 : 4;
    if (cr4 & CR4.PAE) {
      this.levels = efer & EFER.LMA ? LONG_MODE : PAE;
    } else {
      this.levels = [
        { shift: 22, entries: 1024, largePages: (cr4 & CR4.PSE) !== 0 },
        { shift: PAGE_SHIFT, entries: 1024 },
      ];
    }
    const address = Number(cr3 & (this.levels === PAE ? PAE_ROOT : FRAME));
    this.root = { depth: 0, address, linear: 0n, rights: ALL_RIGHTS };
  }

  translate(linear: bigint): number | undefined {
    let found: Table | MappedPage | undefined = this.root;
    while (found && "depth" in found) {
      const { shift, entries }: Level = this.levels[found.depth];
      const index = Number((linear >> BigInt(shift)) % BigInt(entries));
      found = this.follow(found, index, this.entriesOf(found));
    }
    // Bits that no table looks at, as in a non-canonical address, put it outside the page that was found.
    if (!found || linear < found.linear || linear - found.linear >= found.size) return undefined;
    return found.physical + Number(linear - found.linear);
  }

  /**
   * By linear address. Tables that point at each other can hold billions of entries, so the walk ends after
   * `tableLimit` tables.
   */
  list(tableLimit: number): { pages: MappedPage[]; complete: boolean } {
    const pages: MappedPage[] = [];
    const pending: (Table | MappedPage)[] = [this.root];
    let tables = 0;
    for (let next = pending.pop(); next; next = pending.pop()) {
      if (!("depth" in next)) {
        pages.push(next);
        continue;
      }
      if (++tables > tableLimit) return { pages, complete: false };
      const entries = this.entriesOf(next);
      for (let index = this.levels[next.depth].entries - 1; index >= 0; index--) {
        const found = this.follow(next, index, entries);
        if (found) pending.push(found);
      }
    }
    return { pages, complete: true };
  }

  private entriesOf({ address, depth }: Table): DataView {
    const bytes = this.read(address, this.levels[depth].entries * this.entrySize);
    return viewOf(bytes);
  }

  private follow(table: Table, index: number, entries: DataView): Table | MappedPage | undefined {
    const { shift, largePages, unrestricted } = this.levels[table.depth];
    const wide = this.entrySize === 8;
    const entry = wide ? entries.getBigUint64(8 * index, true) : BigInt(entries.getUint32(4 * index, true));
    if (!(entry & ENTRY.present)) return undefined;
    const linear = canonical(table.linear | (BigInt(index) << BigInt(shift)));
    const rights = unrestricted ? table.rights : table.rights & entry;
    const large = largePages && (entry & ENTRY.large) !== 0n;
    if (!large && shift !== PAGE_SHIFT) {
      return { depth: table.depth + 1, address: Number(entry & FRAME), linear, rights };
    }
    const size = 2 ** shift;
    const highBits = large && !wide ? (entry & PSE_36.mask) << PSE_36.shift : 0n;
    const physical = Number((entry & FRAME & -BigInt(size)) | highBits);
    const allows = (right: bigint): boolean => (rights & right) !== 0n;
    return { linear, physical, size, entry, user: allows(ENTRY.user), writable: allows(ENTRY.writable) };
  }
}

function canonical(address: bigint): bigint {
  return BigInt.asUintN(64, BigInt.asIntN(LINEAR_ADDRESS_BITS, address));
}
