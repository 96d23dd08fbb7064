/** `info tlb` and `info mem`, which both list what the page tables map. */

import { PAGE_SIZE } from "../../worker/bus/layout.ts";
import type { MappedPage } from "../../worker/machine/inspection.ts";
import { hex } from "../numbers.ts";
import { type Context, define, type HumanCommand } from "./command.ts";

/** Enough for all of RAM in small pages. */
const TABLE_LIMIT = 2048;
const ENTRY_BITS = Object.entries({ X: 63n, G: 8n, P: 7n, D: 6n, A: 5n, C: 4n, T: 3n, U: 2n, W: 1n });

function listPages({ machine, cpu }: Context, show: (pages: MappedPage[]) => string[]): string[] {
  const tables = machine.inspect.pageTables(cpu);
  if (!tables) return ["PG disabled"];
  const { pages, complete } = tables.list(TABLE_LIMIT);
  return [...show(pages), ...(complete ? [] : [`(only the first ${TABLE_LIMIT} tables are shown)`])];
}

function showPage({ linear, physical, entry, size }: MappedPage): string {
  // In a small page's entry, the bit that would make it large selects a memory type.
  const shown = ENTRY_BITS.map(([letter, bit]) =>
    (entry >> bit) & 1n && (letter !== "P" || size > PAGE_SIZE) ? letter : "-",
  );
  return `${hex(linear, 16)}: ${hex(physical, 16)} ${shown.join("")}`;
}

function showRanges(pages: MappedPage[]): string[] {
  const ranges: { start: bigint; end: bigint; rights: string }[] = [];
  for (const { linear, size, user, writable } of pages) {
    const rights = `${user ? "u" : "-"}r${writable ? "w" : "-"}`;
    const last = ranges.at(-1);
    const end = linear + BigInt(size);
    if (last?.end === linear && last.rights === rights) last.end = end;
    else ranges.push({ start: linear, end, rights });
  }
  return ranges.map(
    ({ start, end, rights }) => `${hex(start, 16)}-${hex(end, 16)} ${hex(end - start, 16)} ${rights}`,
  );
}

export const PAGING_TOPICS: HumanCommand[] = [
  define("mem", "the mapped ranges of virtual memory", [], (context) => listPages(context, showRanges)),
  define("tlb", "each mapped page", [], (context) => listPages(context, (pages) => pages.map(showPage))),
];
