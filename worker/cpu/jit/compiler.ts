/**
 * Decides what to compile, and when. A hot block first gets a quick region, which stops where other regions
 * start. A region in which many slices end is then compiled thoroughly: whole, with small functions inlined.
 */

import type { MachineMemory } from "../../bus/layout.ts";
import type { Linker } from "../../wasm/linker.ts";
import { type Routine, routine } from "../../wasm/routine.ts";
import type { Block, BlockCache } from "../code/block-cache.ts";
import { BLOCK, REGIONS } from "../code/block-layout.ts";
import type { Handlers } from "../interpreter/handlers.ts";
import type { Tlb } from "../mmu/tlb.ts";
import { Cautions } from "./cautions.ts";
import { LINKS, Links, ModuleLinks } from "./links.ts";
import type { Region } from "./region.ts";
import { buildRegion } from "./region-builder.ts";
import { type CompiledRegion, RegionTable } from "./region-table.ts";
import { RegionWriter } from "./region-writer.ts";
import type { Thresholds } from "./thresholds.ts";

/** Slices that run out are taken as samples, but only with this many instructions between them. */
const SAMPLE_DISTANCE = 100_000;
/** A region is looked at again when it has this many samples, and at each doubling of that. */
const FIRST_REVIEW = 32;
/** A thorough compilation pays when the region has had this many samples for each instruction to compile. */
const SAMPLES_PER_INSTRUCTION = 0.5;
const WORTHWHILE_GROWTH = 1.1;

export interface CompilerOptions {
  readonly memory: MachineMemory;
  readonly linker: Linker;
  readonly blocks: BlockCache;
  readonly handlers: Handlers;
  readonly tlb: Tlb;
  readonly thresholds: Thresholds;
  /** Compile everything before it first runs. For tests. */
  readonly eager: boolean;
  /** Look at the budget after calls too, so that a slice overruns by no more than a region. */
  readonly exact: boolean;
}

/** A region that is about to be compiled. */
interface Plan {
  readonly region: Region;
  readonly linear: bigint;
  readonly thorough: boolean;
}

export class Compiler {
  readonly statistics = { regions: 0, modules: 0, instructions: 0, recompilations: 0, milliseconds: 0 };
  private readonly regions: RegionTable;
  private readonly blocks: BlockCache;
  private readonly links: Links;
  private readonly cautions: Cautions;
  /** Hot blocks, with the linear address at which each ran. */
  private readonly queue = new Map<Block, bigint>();
  private lastSample = 0;
  private readonly samples = new WeakMap<Block, number>();

  constructor(private readonly options: CompilerOptions) {
    this.blocks = options.blocks;
    this.links = new Links(options.linker);
    this.cautions = new Cautions(options.blocks);
    this.regions = new RegionTable(options.memory, options.blocks, options.linker, this.links, (entry) =>
      this.cool(entry),
    );
  }

  onHot(block: Block, linear: bigint): void {
    const { eager, thresholds } = this.options;
    const urgent = eager || this.queue.has(block);
    this.queue.set(block, linear);
    this.blocks.setCoolness(block, thresholds.urgent);
    if (urgent || this.queue.size >= thresholds.batch) {
      this.compile(this.planQueue());
    }
  }

  onDiscard(block: Block): void {
    this.queue.delete(block);
    for (const region of this.regions.containing(block)) {
      this.regions.remove(region);
    }
  }

  /** `linear` is the address of the region's entry, and `now` the count of instructions so far. */
  onFrequentExit(block: Block, slot: number, linear: bigint, now: number): void {
    const compiled = this.regions.at(slot);
    if (compiled && !this.options.eager && this.cautions.learn(block, compiled, now)) {
      this.replace(compiled, this.plan(compiled.blocks[0], linear, compiled.thorough));
    }
  }

  onSample(slot: number, linear: () => bigint, now: number): void {
    const compiled = this.regions.at(slot);
    if (!compiled || this.options.eager || now - this.lastSample < SAMPLE_DISTANCE) {
      return;
    }
    this.lastSample = now;
    const [entry] = compiled.blocks;
    const samples = (this.samples.get(entry) ?? 0) + 1;
    this.samples.set(entry, samples);
    if (samples >= FIRST_REVIEW && Number.isInteger(Math.log2(samples))) {
      const plan = this.plan(entry, linear(), true);
      const size = sizeOf(plan.region);
      if (size > compiled.instructions * WORTHWHILE_GROWTH && samples >= size * SAMPLES_PER_INSTRUCTION) {
        this.replace(compiled, plan);
      }
    }
  }

  private replace(compiled: CompiledRegion, plan: Plan): void {
    this.regions.remove(compiled);
    this.compile([plan]);
    this.statistics.recompilations++;
  }

  private cool(block: Block): void {
    this.blocks.setCoolness(block, this.options.thresholds.hot);
  }

  /** Plans each region once those before it have their slots, so that it stops at their entries. */
  private *planQueue(): Generator<Plan> {
    for (const [entry, linear] of this.queue) {
      const plan = this.plan(entry, linear, this.options.eager);
      for (const block of plan.region.blocks) {
        this.queue.delete(block);
        this.cool(block);
      }
      yield plan;
    }
  }

  private plan(entry: Block, linear: bigint, thorough: boolean): Plan {
    const { blocks, options } = this;
    const region = buildRegion(entry, {
      hostAt: (delta) => options.tlb.peekCode(linear + BigInt(delta), entry.mode),
      usualSuccessor: (block) => this.usualSuccessor(block),
      blockAt: (host) => this.worthIncluding(host, entry.mode, thorough),
      inlinesCallOf: (block) =>
        options.eager || (thorough && blocks.entriesOf(block) >= options.thresholds.inlined),
      instructionsOf: (block) => blocks.instructionsOf(block),
      traitsOf: (instruction) => options.handlers.get(instruction).traits,
      cautionAt: (host) => this.cautions.at(host),
    });
    return { region, linear, thorough };
  }

  private compile(plans: Iterable<Plan>): void {
    const started = performance.now();
    const { linker } = this.options;
    const module = new ModuleLinks();
    const batch = new Map<Routine, CompiledRegion>();
    for (const { region, linear, thorough } of plans) {
      // Only eager compilation decodes as it plans, which may evict what it has just looked at.
      if (region.blocks.some((block) => block.discarded)) {
        continue;
      }
      const compiled = this.regions.reserve({ ...summarise(region), module, thorough });
      const write = routine(`region:${linear.toString(16)}`, REGIONS.signature, (code) =>
        new RegionWriter(code, region, module, this.options.exact).write(compiled.slot),
      );
      batch.set(write, compiled);
      this.statistics.instructions += compiled.instructions;
    }
    linker.provideTable(LINKS, () => this.links.open(module));
    linker.link([...batch.keys()]);
    for (const [written, compiled] of batch) {
      this.regions.fill(compiled, linker.get(written));
    }
    this.statistics.regions += batch.size;
    this.statistics.modules++;
    this.statistics.milliseconds += performance.now() - started;
  }

  private worthIncluding(host: number, mode: number, thorough: boolean): Block | undefined {
    const block = this.blocks.find(host, mode);
    if (this.options.eager) {
      return block ?? this.blocks.decode(host, mode);
    }
    const isWarm = block && this.blocks.entriesOf(block) >= this.options.thresholds.included;
    return isWarm && (thorough || this.blocks.read(block, BLOCK.slot) === 0) ? block : undefined;
  }

  /** The vote's leader, if its lead is over a quarter of the votes. */
  private usualSuccessor(block: Block): number | undefined {
    const isClear = this.blocks.read(block, BLOCK.successorLead) * 4 > this.blocks.entriesOf(block);
    return isClear ? this.blocks.read(block, BLOCK.successor) : undefined;
  }
}

function sizeOf({ nodes }: Region): number {
  return nodes.reduce((size, node) => size + node.steps.length, 0);
}

function summarise(region: Region): Pick<CompiledRegion, "blocks" | "instructions" | "cautions"> {
  const cautious = region.nodes.flatMap((node) => node.steps.filter((step) => step.caution !== "none"));
  const cautions = new Map(cautious.map((step) => [step.host, step.caution]));
  return { blocks: region.blocks, instructions: sizeOf(region), cautions };
}
