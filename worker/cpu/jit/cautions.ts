import type { Block, BlockCache } from "../code/block-cache.ts";
import { BLOCK } from "../code/block-layout.ts";
import { EXITS_PER_REPORT } from "../code/dispatch.ts";
import type { Caution } from "./region.ts";
import type { CompiledRegion } from "./region-table.ts";

/**
 * Exits are worth a new compilation if there are fewer instructions than this between them. A careful
 * instruction slows the code around it even when all goes well, so it takes more to call for one.
 */
const TOLERABLE_DISTANCE = { alone: 30_000, careful: 4000 } as const;
/** Compiling one instruction costs about as much as this many exits. */
const EXITS_PER_INSTRUCTION = 40;
/** When a region is compiled again, instructions with this many exits get some caution as well. */
const NOTABLE_EXITS = 64;
const MOST_MARKS = 1 << 16;

/** Learns which instructions often make compiled code hand over to the interpreter. */
export class Cautions {
  /** By host address. These are only hints, so they may outlive the code. */
  private readonly marks = new Map<number, Caution>();
  private readonly costlyExits = new WeakMap<CompiledRegion, number>();
  private readonly lastReport = new WeakMap<Block, number>();

  constructor(private readonly blocks: BlockCache) {}

  at(host: number): Caution {
    return this.marks.get(host) ?? "none";
  }

  /**
   * Takes a report of many exits from `region` at the start of `block`, when `now` instructions have run.
   * Gives whether compiling the region again would help.
   */
  learn(block: Block, region: CompiledRegion, now: number): boolean {
    const distance = (now - (this.lastReport.get(block) ?? Number.NEGATIVE_INFINITY)) / EXITS_PER_REPORT;
    this.lastReport.set(block, now);
    const tried = region.cautions.get(block.host);
    const wanted = tried || this.at(block.host) === "careful" ? "careful" : "alone";
    // A jump cannot be careful, so it stays alone whatever its mark says.
    if (distance > TOLERABLE_DISTANCE[wanted] || (tried && this.at(block.host) === "careful")) {
      return false;
    }
    const exits = (this.costlyExits.get(region) ?? 0) + EXITS_PER_REPORT;
    this.costlyExits.set(region, exits);
    if (exits < region.instructions * EXITS_PER_INSTRUCTION) {
      return false;
    }
    if (this.marks.size > MOST_MARKS) {
      this.marks.clear();
    }
    this.markNeighbours(region);
    this.marks.set(block.host, wanted);
    return true;
  }

  private markNeighbours({ blocks }: CompiledRegion): void {
    for (const block of blocks) {
      for (let host = block.host; host < block.host + block.length; host++) {
        const resumed = this.blocks.find(host, block.mode);
        if (resumed && !this.marks.has(host) && this.blocks.read(resumed, BLOCK.exits) >= NOTABLE_EXITS) {
          this.marks.set(host, "alone");
        }
      }
    }
  }
}
