/** Decides what to compile, and when. */

import { type MachineMemory, PAGE_MASK, PAGE_SIZE } from "../../bus/layout.ts";
import type { Linker } from "../../wasm/linker.ts";
import { routine } from "../../wasm/routine.ts";
import type { Block, BlockCache } from "../code/block-cache.ts";
import { REGIONS } from "../code/block-layout.ts";
import { EXITS_PER_REPORT } from "../code/dispatch.ts";
import type { Handlers } from "../interpreter/handlers.ts";
import type { Tlb } from "../mmu/tlb.ts";
import { LINKS, Links, ModuleLinks } from "./links.ts";
import { buildRegion } from "./region-builder.ts";
import { RegionTable } from "./region-table.ts";
import { RegionWriter } from "./region-writer.ts";

const tune = (name: string, value: number): number =>
  Number((globalThis as { process?: { env: Record<string, string> } }).process?.env[name] ?? value);

/** Entries after which a block joins the queue. */
export const HOT_AFTER = tune("HOT", 300);
/** Further entries after which a queued block has the queue compiled. A module has a cost of its own. */
const URGENT_AFTER = tune("URGENT", 700);
/** A block is left out of a region if it ran less often than this. */
const LEAST_ENTRIES = tune("LEAST", 4);
/** Exits are worth a new compilation if there are fewer instructions than this between them. */
const TOLERABLE_EXIT_DISTANCE = tune("EXITS", 3000);
/** When a region is compiled again, instructions with this many exits become careful as well. */
const NOTABLE_EXITS = 64;
const MOST_CAREFUL_INSTRUCTIONS = 1 << 16;

export interface CompilerOptions {
  readonly memory: MachineMemory;
  readonly linker: Linker;
  readonly blocks: BlockCache;
  readonly handlers: Handlers;
  readonly tlb: Tlb;
  /** Compile everything before it first runs. For tests. */
  readonly eager: boolean;
}

export class Compiler {
  readonly statistics = { regions: 0, modules: 0, instructions: 0, recompilations: 0, milliseconds: 0 };
  private readonly regions: RegionTable;
  private readonly blocks: BlockCache;
  private readonly links: Links;
  /** Hot blocks, with the linear address at which each ran. */
  private readonly queue = new Map<Block, bigint>();
  /** Host addresses. This is only a hint, so it may outlive the code. */
  private readonly careful = new Set<number>();
  private readonly lastExitReport = new WeakMap<Block, number>();

  constructor(private readonly options: CompilerOptions) {
    this.blocks = options.blocks;
    this.links = new Links(options.linker);
    this.regions = new RegionTable(options.memory, options.blocks, options.linker, this.links, (entry) =>
      this.cool(entry),
    );
  }

  onHot(block: Block, linear: bigint): void {
    const urgent = this.options.eager || this.queue.has(block);
    this.queue.set(block, linear);
    this.blocks.write(block, "coolness", URGENT_AFTER);
    if (urgent) {
      this.compileQueue();
    }
  }

  onDiscard(block: Block): void {
    this.queue.delete(block);
    for (const region of this.regions.containing(block)) {
      this.regions.remove(region);
    }
  }

  /** `now` is the count of instructions so far. */
  onFrequentExit(block: Block, slot: number, now: number): void {
    const distance = (now - (this.lastExitReport.get(block) ?? Number.NEGATIVE_INFINITY)) / EXITS_PER_REPORT;
    this.lastExitReport.set(block, now);
    const region = this.regions.at(slot);
    if (!region || distance > TOLERABLE_EXIT_DISTANCE || !this.canBeCareful(block)) {
      return;
    }
    if (!region.carefulHosts.includes(block.host)) {
      this.markCareful(block, region.blocks);
      this.regions.remove(region);
      this.statistics.recompilations++;
    }
  }

  private canBeCareful(block: Block): boolean {
    const { traits } = this.options.handlers.get(this.blocks.instructionsOf(block)[0]);
    return traits.flow === "next" && traits.mayExit;
  }

  /** Marks one instruction, and any others among `blocks` at which compiled code has often left. */
  private markCareful(culprit: Block, blocks: readonly Block[]): void {
    if (this.careful.size > MOST_CAREFUL_INSTRUCTIONS) {
      this.careful.clear();
    }
    this.careful.add(culprit.host);
    for (const block of blocks) {
      for (let host = block.host; host < block.host + block.length; host++) {
        const resumed = this.blocks.find(host, block.mode);
        if (resumed && this.blocks.read(resumed, "exits") >= NOTABLE_EXITS) {
          this.careful.add(host);
        }
      }
    }
  }

  private cool(block: Block): void {
    this.blocks.write(block, "coolness", this.options.eager ? 0 : HOT_AFTER);
  }

  private compileQueue(): void {
    const started = performance.now();
    const batch = [];
    const module = new ModuleLinks();
    for (const [entry, linear] of this.queue) {
      const region = buildRegion(entry, {
        blockAt: (delta) => this.worthIncluding(entry, linear, delta),
        hostAt: (delta) => this.hostAt(entry, linear, delta),
        usualSuccessor: (block) => this.usualSuccessor(block),
        instructionsOf: (block) => this.blocks.instructionsOf(block),
        traitsOf: (instruction) => this.options.handlers.get(instruction).traits,
        isCareful: (host) => this.careful.has(host),
      });
      for (const block of region.blocks) {
        this.queue.delete(block);
        this.cool(block);
      }
      // Only eager compilation decodes as it goes, which may evict what it has just looked at.
      if (region.blocks.some((block) => block.discarded)) {
        continue;
      }
      const steps = region.nodes.flatMap((node) => node.steps);
      const compiled = this.regions.reserve({
        blocks: region.blocks,
        instructions: steps.length,
        module,
        carefulHosts: steps.filter((step) => step.careful).map((step) => step.host),
      });
      const name = `region:${linear.toString(16)}`;
      batch.push({
        compiled,
        routine: routine(name, REGIONS.signature, (code) =>
          new RegionWriter(code, region, compiled.slot, module).write(),
        ),
      });
      this.statistics.instructions += steps.length;
    }
    this.options.linker.provideTable(LINKS, () => this.links.open(module));
    this.options.linker.link(batch.map((item) => item.routine));
    for (const item of batch) {
      this.regions.fill(item.compiled, this.options.linker.get(item.routine));
    }
    this.statistics.regions += batch.length;
    this.statistics.modules++;
    this.statistics.milliseconds += performance.now() - started;
  }

  private worthIncluding(entry: Block, linear: bigint, delta: number): Block | undefined {
    const host = this.hostAt(entry, linear, delta);
    if (host === undefined) {
      return undefined;
    }
    const block = this.blocks.find(host, entry.mode);
    if (this.options.eager) {
      return block ?? this.blocks.decode(host, entry.mode);
    }
    const isWarm = block && this.blocks.read(block, "entries") >= LEAST_ENTRIES;
    return isWarm && this.blocks.read(block, "slot") === 0 ? block : undefined;
  }

  private usualSuccessor(block: Block): number | undefined {
    return this.blocks.read(block, "successorLead") * 4 > this.blocks.read(block, "entries")
      ? this.blocks.read(block, "successor")
      : undefined;
  }

  /** Another page's mapping is a guess, which the region checks whenever it goes there. */
  private hostAt(entry: Block, linear: bigint, delta: number): number | undefined {
    const offset = (entry.host & PAGE_MASK) + delta;
    if (offset >= 0 && offset < PAGE_SIZE) {
      return entry.host + delta;
    }
    return this.options.tlb.peekCode(linear + BigInt(delta), entry.mode);
  }
}
