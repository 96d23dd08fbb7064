import type { MachineMemory } from "../../bus/layout.ts";
import type { Linker } from "../../wasm/linker.ts";
import type { Block, BlockCache } from "../code/block-cache.ts";
import { BLOCK, cacheEntryAddress, REGIONS } from "../code/block-layout.ts";
import type { Links, ModuleLinks } from "./links.ts";
import type { Caution } from "./region.ts";

const INITIAL_SLOTS = 1 << 10;
const MOST_SLOTS = 1 << 15;

/** Bounds the machine code, which takes a few hundred bytes for each instruction. */
const MOST_INSTRUCTIONS = 500_000;

export interface CompiledRegion {
  readonly slot: number;
  /** The first is the entry. */
  readonly blocks: readonly Block[];
  readonly instructions: number;
  /** Those that it was compiled with, by host address. */
  readonly cautions: ReadonlyMap<number, Caution>;
  /** Whether it was compiled for speed, rather than quickly. */
  readonly thorough: boolean;
  readonly module: ModuleLinks;
}

/** The compiled regions, by slot and by the blocks that they depend on. When full, it evicts the oldest. */
export class RegionTable {
  private readonly table = new WebAssembly.Table({ element: "anyfunc", initial: INITIAL_SLOTS });
  /** In order of age. */
  private readonly bySlot = new Map<number, CompiledRegion>();
  private readonly freeSlots: number[] = [];
  private instructions = 0;

  constructor(
    private readonly memory: MachineMemory,
    private readonly blocks: BlockCache,
    linker: Linker,
    private readonly links: Links,
    private readonly onRemove: (entry: Block) => void,
  ) {
    linker.provideTable(REGIONS, () => this.table);
  }

  get size(): number {
    return this.bySlot.size;
  }

  at(slot: number): CompiledRegion | undefined {
    return this.bySlot.get(slot);
  }

  containing(block: Block): CompiledRegion[] {
    return block.regions.flatMap((slot) => this.bySlot.get(slot) ?? []);
  }

  /** Makes a block the entry of a region. `fill` must follow before the guest runs. */
  reserve(description: Omit<CompiledRegion, "slot">): CompiledRegion {
    const { blocks, instructions } = description;
    this.instructions += instructions;
    for (const oldest of this.bySlot.values()) {
      if (this.instructions <= MOST_INSTRUCTIONS && this.bySlot.size < MOST_SLOTS - 1) {
        break;
      }
      this.remove(oldest);
    }
    // Slot 0 means no region.
    const region = { slot: this.freeSlots.pop() ?? this.bySlot.size + 1, ...description };
    if (region.slot === this.table.length) {
      this.table.grow(this.table.length);
    }
    region.module.users++;
    this.bySlot.set(region.slot, region);
    this.blocks.write(blocks[0], BLOCK.slot, region.slot);
    this.blocks.setCoolness(blocks[0], 0);
    for (const block of blocks) {
      block.regions = block.regions.concat(region.slot);
    }
    return region;
  }

  fill(region: CompiledRegion, compiled: unknown): void {
    if (this.bySlot.get(region.slot) === region) {
      const [entry] = region.blocks;
      this.table.set(region.slot, compiled);
      this.links.point(entry.host, entry.mode, compiled);
    }
  }

  remove(region: CompiledRegion): void {
    const [entry] = region.blocks;
    this.bySlot.delete(region.slot);
    this.freeSlots.push(region.slot);
    this.instructions -= region.instructions;
    this.table.set(region.slot, null);
    this.links.point(entry.host, entry.mode);
    this.links.release(region.module);
    this.blocks.write(entry, BLOCK.slot, 0);
    this.memory.words[cacheEntryAddress(entry.host) / 4] = 0;
    for (const block of region.blocks) {
      block.regions = block.regions.filter((slot) => slot !== region.slot);
    }
    this.onRemove(entry);
  }
}
