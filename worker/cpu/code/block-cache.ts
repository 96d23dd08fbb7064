import { KIB, LAYOUT, type MachineMemory, PAGE_MASK, PAGE_SHIFT, PAGE_SIZE } from "../../bus/layout.ts";
import { MAXIMUM_INSTRUCTION_LENGTH } from "../architecture.ts";
import type { Decoder } from "../decode/decoder.ts";
import type { Instruction } from "../decode/instruction.ts";
import type { Flow } from "../emit/base-emitter.ts";
import type { Handlers } from "../interpreter/handlers.ts";
import {
  END_OF_BLOCK,
  END_OF_BLOCK_SIZE,
  RECORD_SIZE,
  writeRecord,
  writeSlot,
} from "../interpreter/record.ts";
import type { Variant } from "../interpreter/variant.ts";
import type { Tlb } from "../mmu/tlb.ts";
import {
  BLOCK,
  type BlockField,
  bucketAddress,
  HEADER_SIZE,
  GUESS_AGE,
  GUESS_AGE_SHIFT,
} from "./block-layout.ts";
import { jumpLinkFor, NO_LINK, nextLinkFor } from "./block-links.ts";
import { CodePages } from "./code-pages.ts";

export const LONGEST_BLOCK = 64;
const LARGEST_BLOCK_SIZE = HEADER_SIZE + LONGEST_BLOCK * RECORD_SIZE + END_OF_BLOCK_SIZE;

/** Blocks fill the chunks in a ring. Reusing the oldest evicts few enough blocks to cause no pause. */
const CHUNK_SIZE = 256 * KIB;
/** The first chunk is kept for an instruction that is fetched from a device, and so never cached. */
const UNCACHED_BLOCK = LAYOUT.blocks.start;
const FIRST_CHUNK = LAYOUT.blocks.start + CHUNK_SIZE;
const CHUNKS = LAYOUT.blocks.size / CHUNK_SIZE - 1;

const NO_REGIONS: readonly number[] = [];

export const NEVER_HOT = 0x7fff_ffff;

/** Instructions up to the first that jumps, decoded for one mode. */
export class Block {
  discarded = false;
  /** Its bytes within the first page. */
  length = 0;
  count = 0;
  /** If its only instruction crosses a page, the host address of the second. */
  secondPage = 0;
  /** How often the interpreter will have entered it when its coolness runs out. */
  entriesWhenHot = 0;
  /** The slots of the regions that were made from it. */
  regions: readonly number[] = NO_REGIONS;

  constructor(
    /** Where its header is. */
    readonly address: number,
    readonly host: number,
    readonly mode: number,
  ) {}

  recordAddress(position: number): number {
    return this.address + HEADER_SIZE + position * RECORD_SIZE;
  }
}

export interface BlockCacheOptions {
  readonly memory: MachineMemory;
  readonly tlb: Tlb;
  readonly decoder: Decoder;
  readonly handlers: Handlers;
  /** How many entries make a block hot. */
  readonly hotAfter: number | undefined;
  /** The host addresses of instructions that no block may hold. */
  readonly excluded: ReadonlySet<number>;
  readonly onDiscard: (block: Block) => void;
}

/** Decodes blocks, keeps them by host address and mode, and drops them when their bytes change. */
export class BlockCache {
  decoded = 0;
  private readonly memory: MachineMemory;
  private readonly pages: CodePages<Block>;
  private readonly chunks: Block[][] = Array.from({ length: CHUNKS }, () => []);
  private chunk = 0;
  private used = 0;

  constructor(private readonly options: BlockCacheOptions) {
    this.memory = options.memory;
    this.pages = new CodePages(options.memory, options.tlb);
  }

  at(address: number): Block | undefined {
    const chunk = Math.floor((address - FIRST_CHUNK) / CHUNK_SIZE);
    const block =
      chunk < 0 ? undefined : this.chunks[chunk][this.memory.words[(address + BLOCK.position) / 4]];
    return block?.discarded ? undefined : block;
  }

  find(host: number, mode: number): Block | undefined {
    const { words } = this.memory;
    let address = words[bucketAddress(host) / 4];
    while (
      address &&
      (words[(address + BLOCK.host) / 4] !== host || words[(address + BLOCK.mode) / 4] !== mode)
    ) {
      address = words[(address + BLOCK.next) / 4];
    }
    return this.at(address);
  }

  read(block: Block, field: BlockField): number {
    return this.memory.words[(block.address + field) / 4];
  }

  write(block: Block, field: BlockField, value: number): void {
    this.memory.words[(block.address + field) / 4] = value;
  }

  /** How often the interpreter has entered a block. */
  entriesOf(block: Block): number {
    return block.entriesWhenHot - this.read(block, BLOCK.coolness);
  }

  /** Has a block reported as hot after so many more entries, unless a region starts there. */
  setCoolness(block: Block, entries: number): void {
    const coolness = this.read(block, BLOCK.slot) === 0 ? entries : 0;
    block.entriesWhenHot = this.entriesOf(block) + coolness;
    this.write(block, BLOCK.coolness, coolness);
  }

  /** Decodes the block at `host`, unless its first instruction is excluded or runs into the next page. */
  decode(host: number, mode: number): Block | undefined {
    const block = this.allocate(host, mode);
    const available = PAGE_SIZE - (host & PAGE_MASK);
    const { excluded } = this.options;
    let last: Instruction | undefined;
    let variant: Variant | undefined;
    let flow: Flow = "next";
    while (flow === "next" && block.length < available && block.count < LONGEST_BLOCK) {
      if (excluded.size > 0 && excluded.has(host + block.length)) {
        break;
      }
      const instruction = this.options.decoder.decode(this.memory.bytes, host + block.length, mode);
      if (block.length + instruction.length > available) {
        break;
      }
      block.length += instruction.length;
      last = instruction;
      variant = this.append(block, instruction, variant);
      flow = variant.handler.traits.flow;
    }
    if (!last) {
      return undefined;
    }
    const end = (host & PAGE_MASK) + block.length;
    this.keep(block);
    this.write(block, BLOCK.nextLink, nextLinkFor(end, last, flow));
    this.write(block, BLOCK.jumpLink, jumpLinkFor(end, last, flow));
    return block;
  }

  /** Decodes the one instruction that starts at `host` and ends in `secondPage`. */
  decodeAcross(host: number, mode: number, secondPage: number): Block {
    const block = this.allocate(host, mode);
    block.length = PAGE_SIZE - (host & PAGE_MASK);
    block.secondPage = secondPage;
    const instruction = this.options.decoder.decode(this.joinPages(block), 0, mode);
    this.append(block, instruction);
    this.pages.add({ owner: block, host: secondPage, length: instruction.length - block.length });
    return this.keep(block);
  }

  /** Gives the address of a block that serves once. */
  decodeUncached(bytes: Uint8Array, mode: number): number {
    const block = new Block(UNCACHED_BLOCK, 0, mode);
    this.append(block, this.options.decoder.decode(bytes, 0, mode));
    this.writeHeader(block, NEVER_HOT);
    return block.address;
  }

  /** Decodes a block again. Keeping the instructions of every block would take far more memory. */
  instructionsOf(block: Block): Instruction[] {
    const bytes = block.secondPage ? this.joinPages(block) : this.memory.bytes;
    let position = block.secondPage ? 0 : block.host;
    const instructions: Instruction[] = [];
    while (instructions.length < block.count) {
      const instruction = this.options.decoder.decode(bytes, position, block.mode);
      position += instruction.length;
      instructions.push(instruction);
    }
    return instructions;
  }

  /** Drops whatever was decoded from these bytes. */
  discardRange(host: number, length: number): void {
    const blocks = this.pages.overlapping(host, length);
    if (blocks.length > 0) {
      this.discard(blocks);
    }
  }

  discard(blocks: readonly Block[]): void {
    const pageNumbers = new Set<number>();
    for (const block of blocks) {
      if (!block.discarded) {
        block.discarded = true;
        this.options.onDiscard(block);
        this.removeFromBucket(block);
        pageNumbers.add(block.host >>> PAGE_SHIFT).add(block.secondPage >>> PAGE_SHIFT);
      }
    }
    for (const number of pageNumbers) {
      for (const { owner } of this.pages.sweep(number)) {
        this.unresolveIfStale(owner, BLOCK.nextLink);
        this.unresolveIfStale(owner, BLOCK.jumpLink);
      }
    }
  }

  /** Drops every block, and starts the ring afresh. */
  clear(): void {
    for (const chunk of this.chunks.keys()) {
      this.evict(chunk);
    }
    this.chunk = 0;
    this.used = 0;
  }

  private joinPages({ host, length, secondPage }: Block): Uint8Array {
    const joined = new Uint8Array(length + MAXIMUM_INSTRUCTION_LENGTH);
    joined.set(this.memory.bytes.subarray(host, host + length));
    joined.set(this.memory.bytes.subarray(secondPage, secondPage + MAXIMUM_INSTRUCTION_LENGTH), length);
    return joined;
  }

  /** `previous` is what this gave for the instruction before. */
  private append(block: Block, instruction: Instruction, previous?: Variant): Variant {
    const { handlers } = this.options;
    const record = block.recordAddress(block.count++);
    const variant = handlers.use(instruction);
    writeRecord(this.memory, record, instruction);
    writeSlot(this.memory, record, variant.slot);
    const pair = previous && handlers.usePair(previous, variant);
    if (pair?.isInlined) {
      writeSlot(this.memory, record - RECORD_SIZE, pair.slot);
    }
    return variant;
  }

  private unresolveIfStale(block: Block, field: BlockField): void {
    const link = this.read(block, field);
    if (link > NO_LINK && !this.at(link)) {
      this.write(block, field, this.memory.words[(link + BLOCK.host) / 4]);
    }
  }

  private allocate(host: number, mode: number): Block {
    while (this.used + LARGEST_BLOCK_SIZE > CHUNK_SIZE || this.pages.room < 2) {
      this.chunk = (this.chunk + 1) % CHUNKS;
      this.used = 0;
      this.evict(this.chunk);
    }
    return new Block(FIRST_CHUNK + this.chunk * CHUNK_SIZE + this.used, host, mode);
  }

  private evict(chunk: number): void {
    if (this.chunks[chunk].length > 0) {
      this.memory.words[GUESS_AGE / 4] += 1 << GUESS_AGE_SHIFT;
      this.discard(this.chunks[chunk]);
      this.chunks[chunk] = [];
    }
  }

  private keep(block: Block): Block {
    const bucket = bucketAddress(block.host) / 4;
    this.decoded++;
    this.used += HEADER_SIZE + block.count * RECORD_SIZE + END_OF_BLOCK_SIZE;
    this.writeHeader(block, this.options.hotAfter ?? NEVER_HOT);
    this.write(block, BLOCK.next, this.memory.words[bucket]);
    this.memory.words[bucket] = block.address;
    this.write(block, BLOCK.position, this.chunks[this.chunk].push(block) - 1);
    this.pages.add({ owner: block, host: block.host, length: block.length });
    return block;
  }

  private writeHeader(block: Block, coolness: number): void {
    const { words } = this.memory;
    const header = block.address / 4;
    block.entriesWhenHot = coolness;
    words[header + BLOCK.host / 4] = block.host;
    words[header + BLOCK.mode / 4] = block.mode;
    words[header + BLOCK.slot / 4] = 0;
    words[header + BLOCK.coolness / 4] = coolness;
    words[header + BLOCK.exits / 4] = 0;
    words[header + BLOCK.successorLead / 4] = 0;
    words[header + BLOCK.guess / 4] = 0;
    words[header + BLOCK.nextLink / 4] = NO_LINK;
    words[header + BLOCK.jumpLink / 4] = NO_LINK;
    words[header + BLOCK.secondPage / 4] = block.secondPage;
    words[block.recordAddress(block.count) / 4] = END_OF_BLOCK;
  }

  private removeFromBucket(block: Block): void {
    const { words } = this.memory;
    let link = bucketAddress(block.host);
    while (words[link / 4] !== block.address) {
      link = words[link / 4] + BLOCK.next;
    }
    words[link / 4] = this.read(block, BLOCK.next);
    // No code is in the first page, so no guess matches this. It is also what the links to the block go back to.
    this.write(block, BLOCK.host, block.host & PAGE_MASK);
  }
}
