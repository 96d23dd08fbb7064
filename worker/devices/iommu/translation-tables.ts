/** Root, context and second-level tables (VT-d, chapters 3 and 9). Nothing in them is trusted. */

import { PAGE_SIZE } from "../../bus/layout.ts";
import { type Entry, type EntryReader, pageAddress } from "./entry-reader.ts";
import { FAULT, Fault, type FaultReason } from "./fault-log.ts";
import { field, type IommuOptions, mask } from "./registers.ts";

export type Access = "read" | "write";

/** How one requester's addresses are translated. */
export interface Context {
  readonly domain: number;
  /** Absent for pass-through. */
  readonly pageTable: number | undefined;
  readonly levels: number;
  readonly silent: boolean;
}

/** A page of any size, from `start` as the device sees it and from `target` in memory. */
export interface Translation extends Readonly<Record<Access, boolean>> {
  readonly start: number;
  readonly size: number;
  readonly target: number;
}

const PRESENT = 1n;
const FAULT_PROCESSING_DISABLE = 2n;
const TRANSLATION_TYPE = { secondLevel: 0, passThrough: 2 } as const;
const CONTEXT_HIGH_RESERVED = mask(63, 24) | mask(7, 7);

const PAGE_ENTRY = { read: 1n, write: 2n, large: 0x80n, address: mask(51, 12) } as const;
/** These need snoop control and device TLBs. */
const SNOOP_AND_TRANSIENT = mask(11, 11) | mask(62, 62);
const ENTRIES_PER_TABLE = 512;
const FEWEST_LEVELS = 3;
const GIGABYTE_LEVEL = 3;

/** How much one entry maps. Level 1 is the last. */
function sizeAtLevel(level: number): number {
  return PAGE_SIZE * ENTRIES_PER_TABLE ** (level - 1);
}

export class TranslationTables {
  private readonly rootReserved: bigint;
  private readonly contextReserved: bigint;
  private readonly pageEntryReserved: bigint;

  constructor(
    private readonly reader: EntryReader,
    private readonly options: IommuOptions,
  ) {
    this.rootReserved = mask(63, options.addressWidth) | mask(11, 1);
    this.contextReserved = mask(63, options.addressWidth) | mask(11, 4);
    this.pageEntryReserved = mask(51, options.addressWidth) | SNOOP_AND_TRANSIENT;
  }

  findContext(rootTable: number, requester: number): Context | Fault {
    const root = this.reader.entry(rootTable, requester >> 8);
    if (!root) return new Fault(FAULT.rootTableUnreachable);
    if (!(root.low & PRESENT)) return new Fault(FAULT.rootAbsent);
    if (root.low & this.rootReserved || root.high) return new Fault(FAULT.rootReserved);
    const entry = this.reader.entry(pageAddress(root.low), requester & 0xff);
    return entry ? this.decodeContext(entry) : new Fault(FAULT.contextTableUnreachable);
  }

  findPage({ pageTable, levels, silent }: Context, address: number, access: Access): Translation | Fault {
    const size = sizeAtLevel(levels + 1);
    if (address >= size) return new Fault(FAULT.addressTooWide, silent);
    if (pageTable === undefined) return { start: 0, size, target: 0, read: true, write: true };
    const found = this.walk(pageTable, levels, address, access);
    return typeof found === "number" ? new Fault(found, silent) : found;
  }

  private decodeContext({ low, high }: Entry): Context | Fault {
    const silent = (low & FAULT_PROCESSING_DISABLE) !== 0n;
    if (!(low & PRESENT)) return new Fault(FAULT.contextAbsent, silent);
    if (low & this.contextReserved || high & CONTEXT_HIGH_RESERVED)
      return new Fault(FAULT.contextReserved, silent);
    const type = field(low, 3, 2);
    const levels = 2 + field(high, 2, 0);
    const passesThrough = type === TRANSLATION_TYPE.passThrough && this.options.passThrough;
    const hasWidth = levels >= FEWEST_LEVELS && sizeAtLevel(levels + 1) <= 2 ** this.options.addressWidth;
    if (!hasWidth || !(passesThrough || type === TRANSLATION_TYPE.secondLevel)) {
      return new Fault(FAULT.contextInvalid, silent);
    }
    return {
      domain: field(high, 23, 8),
      pageTable: passesThrough ? undefined : pageAddress(low),
      levels,
      silent,
    };
  }

  private walk(topTable: number, levels: number, address: number, access: Access): Translation | FaultReason {
    let table = topTable;
    let allowed = PAGE_ENTRY.read | PAGE_ENTRY.write;
    for (let level = levels; ; level--) {
      const size = sizeAtLevel(level);
      const entry = this.reader.pageEntry(table, Math.floor(address / size) % ENTRIES_PER_TABLE);
      if (entry === undefined) return level === levels ? FAULT.contextInvalid : FAULT.pageTableUnreachable;
      allowed &= entry;
      if (!(allowed & PAGE_ENTRY[access])) return access === "read" ? FAULT.notReadable : FAULT.notWritable;
      if (entry & this.pageEntryReserved) return FAULT.pageEntryReserved;
      const target = Number(entry & PAGE_ENTRY.address);
      if (level === 1 || entry & PAGE_ENTRY.large) {
        if (level > GIGABYTE_LEVEL || target % size !== 0) return FAULT.pageEntryReserved;
        const read = (allowed & PAGE_ENTRY.read) !== 0n;
        const write = (allowed & PAGE_ENTRY.write) !== 0n;
        return { start: address - (address % size), size, target, read, write };
      }
      table = target;
    }
  }
}
