import { LAYOUT, type MachineMemory, PAGE_MASK, PAGE_SHIFT, PAGE_SIZE } from "../../bus/layout.ts";
import type { Tlb } from "../mmu/tlb.ts";

const BITMAP_SIZE = PAGE_SIZE / 8;
const CAPACITY = LAYOUT.codeBitmaps.size / BITMAP_SIZE - 1;

/** Bytes within one page that `owner` was decoded from. */
export interface Span<Owner> {
  readonly owner: Owner;
  readonly host: number;
  readonly length: number;
}

interface CodePage<Owner> {
  readonly bitmap: number;
  spans: Span<Owner>[];
}

/** Knows which bytes hold decoded code, so that data can share their pages. */
export class CodePages<Owner extends { readonly discarded: boolean }> {
  private readonly pages = new Map<number, CodePage<Owner>>();
  private readonly freeBitmaps: number[] = [];

  constructor(
    private readonly memory: MachineMemory,
    private readonly tlb: Tlb,
  ) {}

  /** How many more pages can hold code. */
  get room(): number {
    return CAPACITY - this.pages.size;
  }

  add(span: Span<Owner>): void {
    const page = this.pages.get(span.host >>> PAGE_SHIFT) ?? this.open(span.host >>> PAGE_SHIFT);
    page.spans.push(span);
    this.mark(page, span);
  }

  /** Whatever was decoded from any of these bytes. */
  overlapping(host: number, length: number): Owner[] {
    const owners: Owner[] = [];
    for (let number = host >>> PAGE_SHIFT; number * PAGE_SIZE < host + length; number++) {
      if (this.memory.words[LAYOUT.codePages.start / 4 + number] === 0) {
        continue;
      }
      for (const span of this.pages.get(number)?.spans ?? []) {
        if (span.host < host + length && host < span.host + span.length) {
          owners.push(span.owner);
        }
      }
    }
    return owners;
  }

  /** Forgets the discarded owners of a page, and gives what remains in it. */
  sweep(number: number): readonly Span<Owner>[] {
    const page = this.pages.get(number);
    if (!page) {
      return [];
    }
    page.spans = page.spans.filter((span) => !span.owner.discarded);
    this.memory.words.fill(0, page.bitmap / 4, (page.bitmap + BITMAP_SIZE) / 4);
    for (const span of page.spans) {
      this.mark(page, span);
    }
    if (page.spans.length === 0) {
      this.pages.delete(number);
      this.freeBitmaps.push(page.bitmap);
      this.memory.words[LAYOUT.codePages.start / 4 + number] = 0;
      this.tlb.revokeWrites(number * PAGE_SIZE, PAGE_SIZE);
    }
    return page.spans;
  }

  private open(number: number): CodePage<Owner> {
    const bitmap = this.freeBitmaps.pop() ?? LAYOUT.codeBitmaps.start + this.pages.size * BITMAP_SIZE;
    const page = { bitmap, spans: [] };
    this.pages.set(number, page);
    this.memory.words[LAYOUT.codePages.start / 4 + number] = bitmap;
    this.tlb.revokeWrites(number * PAGE_SIZE, PAGE_SIZE);
    return page;
  }

  private mark({ bitmap }: CodePage<Owner>, { host, length }: Span<Owner>): void {
    const start = host & PAGE_MASK;
    const last = start + length - 1;
    for (let word = start >> 5; word <= last >> 5; word++) {
      const fromStart = word === start >> 5 ? -1 << start : -1;
      const toLast = word === last >> 5 ? -1 >>> ~last : -1;
      this.memory.words[bitmap / 4 + word] |= fromStart & toLast;
    }
  }
}
