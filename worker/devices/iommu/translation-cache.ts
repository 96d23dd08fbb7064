/**
 * The context cache and the IOTLB (VT-d, chapter 6). A guest that forgets to invalidate sees stale mappings,
 * as on hardware. Faults are never cached. Snapshots leave the caches out, since any entry may be evicted.
 */

import { PAGE_SIZE } from "../../bus/layout.ts";
import { Fault } from "./fault-log.ts";
import { field } from "./registers.ts";
import type { Access, Context, Translation, TranslationTables } from "./translation-tables.ts";

/** The largest invalidation of pages covers 2 to this power of them: one gigabyte. */
export const MAXIMUM_ADDRESS_MASK = 18;

const PAGES_PER_REQUESTER = 1024;
/** `selective` is one device in the context cache, and some pages in the IOTLB. */
const GRANULARITY = { invalid: 0, global: 1, domain: 2, selective: 3 } as const;

export interface ContextInvalidation {
  readonly granularity: number;
  readonly domain: number;
  readonly requester: number;
  readonly functionMask: number;
}

export interface PageInvalidation {
  readonly granularity: number;
  readonly domain: number;
  /** An address and its mask, as both the Invalidate Address register and a descriptor hold them. */
  readonly pages: bigint;
}

interface CachedContext {
  readonly context: Context;
  /** By the number of a 4 KiB page. */
  readonly pages: Map<number, Translation>;
}

/** Compares two requester IDs without the top `functionMask` bits of their function numbers. */
export function isSameRequester(left: number, right: number, functionMask: number): boolean {
  const ignored = (0b111_000 >> functionMask) & 0b111;
  return (left | ignored) === (right | ignored);
}

export class TranslationCache {
  private readonly byRequester = new Map<number, CachedContext>();

  constructor(private readonly tables: TranslationTables) {}

  translate(rootTable: number, requester: number, address: number, access: Access): Translation | Fault {
    const cached = this.byRequester.get(requester) ?? this.loadContext(rootTable, requester);
    if (cached instanceof Fault) return cached;
    const { context, pages } = cached;
    const page = Math.floor(address / PAGE_SIZE);
    const known = pages.get(page);
    if (known?.[access]) return known;
    const found = this.tables.findPage(context, address, access);
    if (found instanceof Fault) return found;
    if (pages.size >= PAGES_PER_REQUESTER) pages.clear();
    pages.set(page, found);
    return found;
  }

  clear(): void {
    this.byRequester.clear();
  }

  /** Returns whether the request was well formed. */
  invalidateContexts({ granularity, domain, requester, functionMask }: ContextInvalidation): boolean {
    if (granularity === GRANULARITY.invalid) return false;
    for (const [owner, { context }] of this.byRequester) {
      if (granularity === GRANULARITY.domain && context.domain !== domain) continue;
      if (granularity === GRANULARITY.selective && !isSameRequester(owner, requester, functionMask)) continue;
      this.byRequester.delete(owner);
    }
    return true;
  }

  /** Returns whether the request was well formed. */
  invalidatePages(request: PageInvalidation): boolean {
    const { granularity, domain } = request;
    const selective = granularity === GRANULARITY.selective;
    const addressMask = field(request.pages, 5, 0);
    if (granularity === GRANULARITY.invalid || (selective && addressMask > MAXIMUM_ADDRESS_MASK))
      return false;
    for (const { context, pages } of this.byRequester.values()) {
      if (granularity !== GRANULARITY.global && context.domain !== domain) continue;
      if (selective) forgetPages(pages, field(request.pages, 63, 12), 2 ** addressMask);
      else pages.clear();
    }
    return true;
  }

  private loadContext(rootTable: number, requester: number): CachedContext | Fault {
    const context = this.tables.findContext(rootTable, requester);
    if (context instanceof Fault) return context;
    const cached = { context, pages: new Map<number, Translation>() };
    this.byRequester.set(requester, cached);
    return cached;
  }
}

/** Forgets whatever overlaps the aligned run of `count` pages around `page`. */
function forgetPages(pages: Map<number, Translation>, page: number, count: number): void {
  const first = (page - (page % count)) * PAGE_SIZE;
  const end = first + count * PAGE_SIZE;
  for (const [key, { start, size }] of pages) {
    if (start < end && first < start + size) pages.delete(key);
  }
}
