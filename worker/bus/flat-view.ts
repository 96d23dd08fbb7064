import type { MemoryRegion } from "./memory-region.ts";

/** Addresses from `start` up to `end`, which one region answers, or none. */
export interface Span {
  readonly start: number;
  readonly end: number;
  readonly region: MemoryRegion | undefined;
  /** The address of the region's first byte. */
  readonly base: number;
}

/** The address space with overlaps resolved: sorted spans that cover every address. */
export class FlatView {
  readonly spans: Span[] = [];
  private latest: Span;

  constructor(regions: readonly MemoryRegion[]) {
    const placed = regions
      .flatMap((region) => (region.base === undefined ? [] : [{ region, base: region.base }]))
      .toSorted((left, right) => left.region.priority - right.region.priority);
    const edges = new Set([0, Infinity, ...placed.flatMap(({ region, base }) => [base, base + region.size])]);
    const sorted = [...edges].toSorted((left, right) => left - right);
    for (let index = 1; index < sorted.length; index++) {
      const start = sorted[index - 1];
      const top = placed.findLast(({ region, base }) => base <= start && start < base + region.size);
      this.append({ start, end: sorted[index], region: top?.region, base: top?.base ?? 0 });
    }
    this.latest = this.spans[0];
  }

  find(address: number): Span {
    if (address >= this.latest.start && address < this.latest.end) return this.latest;
    let low = 0;
    let high = this.spans.length - 1;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (address < this.spans[middle].end) high = middle;
      else low = middle + 1;
    }
    this.latest = this.spans[low];
    return this.latest;
  }

  private append(span: Span): void {
    const previous = this.spans.at(-1);
    if (previous !== undefined && previous.region === span.region) {
      this.spans[this.spans.length - 1] = { ...previous, end: span.end };
    } else {
      this.spans.push(span);
    }
  }
}
