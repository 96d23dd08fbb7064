import { type MachineMemory, PAGE_MASK, PAGE_SHIFT } from "../../bus/layout.ts";
import { MODE } from "../mode.ts";
import {
  ENTRY,
  ENTRY_SIZE,
  FILTER_SIZE,
  GLOBAL_LIST,
  HUGE_PAGE_FILTER,
  HUGE_PAGE_SHIFT,
  LARGE_PAGE_FILTER,
  LARGE_PAGE_SHIFT,
  LOCAL_LIST,
  NO_TAG,
  STATUS,
  TLB_ENTRIES,
  tableFor,
} from "./tlb-layout.ts";

const TABLES = [tableFor(0), tableFor(MODE.USER)];
const PAGES_PER_LARGE_PAGE = 1 << (LARGE_PAGE_SHIFT - PAGE_SHIFT);
const IN_A_LIST = STATUS.IN_LOCAL_LIST | STATUS.IN_GLOBAL_LIST;

/** Empties TLB entries. The page walker, in Wasm, fills them. */
export class Tlb {
  private readonly words: Int32Array;
  private readonly bytes: Uint8Array;
  /** Shared memory is filled one element at a time, so wide ones are quicker. */
  private readonly filters: BigUint64Array;

  constructor(memory: MachineMemory) {
    this.words = new Int32Array(memory.wasm.buffer);
    this.bytes = memory.bytes;
    this.filters = new BigUint64Array(memory.wasm.buffer, LARGE_PAGE_FILTER, (2 * FILTER_SIZE) / 8);
    for (const table of TABLES) {
      this.clear(table);
      for (let cleared = ENTRY_SIZE; cleared < TLB_ENTRIES * ENTRY_SIZE; cleared *= 2) {
        this.bytes.copyWithin(table + cleared, table, table + cleared);
      }
    }
  }

  flushNonGlobal(): void {
    this.drain(LOCAL_LIST, STATUS.IN_LOCAL_LIST, STATUS.GLOBAL);
  }

  flushAll(): void {
    this.drain(LOCAL_LIST, STATUS.IN_LOCAL_LIST, 0);
    this.drain(GLOBAL_LIST, STATUS.IN_GLOBAL_LIST, 0);
    this.filters.fill(0n);
  }

  /** Forgets the page, of whatever size, that holds `linear`. Returns whether code may have run from it. */
  invalidate(linear: bigint): boolean {
    const page = Number(BigInt.asUintN(48, linear >> BigInt(PAGE_SHIFT)));
    if (this.mayHave(HUGE_PAGE_FILTER, page, HUGE_PAGE_SHIFT)) {
      this.flushAll();
      return true;
    }
    const index = page % TLB_ENTRIES;
    const inLargePage = this.mayHave(LARGE_PAGE_FILTER, page, LARGE_PAGE_SHIFT);
    let mayHoldCode = inLargePage;
    for (const table of TABLES) {
      const entry = table + index * ENTRY_SIZE;
      // The tag says nothing: an entry that took this one's place would have changed it.
      mayHoldCode ||= (this.words[(entry + ENTRY.status) >> 2] & STATUS.WAS_EXECUTABLE) !== 0;
      this.clear(entry);
      if (inLargePage) {
        this.clearLarge(table + (index & -PAGES_PER_LARGE_PAGE) * ENTRY_SIZE);
      }
    }
    return mayHoldCode;
  }

  /** Sends later writes to these host addresses through the page walker. */
  revokeWrites(hostStart: number, length: number): void {
    const { words } = this;
    for (const list of [LOCAL_LIST, GLOBAL_LIST]) {
      for (let position = words[list >> 2]; position > 0; position--) {
        const entry = words[(list >> 2) + position];
        const tag = (entry + ENTRY.writeTag) >> 2;
        const host = (words[tag] & ~PAGE_MASK) + words[(entry + ENTRY.addend) >> 2];
        if ((host - hostStart) >>> 0 < length) {
          words[tag] = NO_TAG;
        }
      }
    }
  }

  /** The host address of code at `linear`, if the TLB knows it. */
  peekCode(linear: bigint, mode: number): number | undefined {
    const low = Number(BigInt.asIntN(32, linear));
    const entry = tableFor(mode) + ((low >>> PAGE_SHIFT) % TLB_ENTRIES) * ENTRY_SIZE;
    const tag = (entry + ENTRY.fetchTag) >> 2;
    const high = Number(BigInt.asIntN(32, linear >> 32n));
    const hits = this.words[tag] === (low & ~PAGE_MASK) && this.words[tag + 1] === high;
    return hits ? (low + this.words[(entry + ENTRY.addend) >> 2]) >>> 0 : undefined;
  }

  private mayHave(filter: number, page: number, shift: number): boolean {
    return this.bytes[filter + (Math.floor(page / (1 << (shift - PAGE_SHIFT))) % FILTER_SIZE)] !== 0;
  }

  private clearLarge(firstEntry: number): void {
    for (let index = 0; index < PAGES_PER_LARGE_PAGE; index++) {
      const entry = firstEntry + index * ENTRY_SIZE;
      if (this.words[(entry + ENTRY.status) >> 2] & STATUS.LARGE) {
        this.clear(entry);
      }
    }
  }

  /** Empties a list, and its entries unless their status has the `spared` bit. */
  private drain(list: number, membership: number, spared: number): void {
    const { words } = this;
    for (let position = words[list >> 2]; position > 0; position--) {
      const entry = words[(list >> 2) + position];
      const status = (entry + ENTRY.status) >> 2;
      words[status] &= ~membership;
      if (!(words[status] & spared)) {
        this.clear(entry);
        words[status] &= IN_A_LIST;
      }
    }
    words[list >> 2] = 0;
  }

  private clear(entry: number): void {
    const { words } = this;
    words[(entry + ENTRY.readTag) >> 2] = NO_TAG;
    words[(entry + ENTRY.writeTag) >> 2] = NO_TAG;
    words[(entry + ENTRY.fetchTag) >> 2] = NO_TAG;
  }
}
