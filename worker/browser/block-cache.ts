import { KIB } from "../bus/layout.ts";

export const BLOCK_SIZE = 64 * KIB;
/** A cache holds this many of its longest read-aheads. */
const WINDOWS_HELD = 4;

/** The bytes from `start` up to `end`, in order, in pieces that are each valid until the next. */
export type RangeFetcher = (start: number, end: number) => AsyncIterable<Uint8Array>;

/** Fills as its bytes arrive, so that a read need not wait for the read-ahead behind it. */
class Block {
  readonly arrival: Promise<void>;
  /** How many reads are yet to copy from it. */
  readers = 0;
  fail!: (error: unknown) => void;
  private arrived!: () => void;
  private filled = 0;

  constructor(readonly bytes: Uint8Array) {
    this.arrival = new Promise((resolve, reject) => {
      this.arrived = resolve;
      this.fail = reject;
    });
    // Nobody waits for a block that was only read ahead.
    this.arrival.catch(() => undefined);
  }

  get isFull(): boolean {
    return this.filled === this.bytes.length;
  }

  /** Returns what did not fit. */
  append(source: Uint8Array): Uint8Array {
    const taken = source.subarray(0, this.bytes.length - this.filled);
    this.bytes.set(taken, this.filled);
    this.filled += taken.length;
    if (this.isFull) this.arrived();
    return source.subarray(taken.length);
  }
}

/** Keeps the most recently used blocks of a slow file, and reads ahead of whoever goes through it in order. */
export class BlockCache {
  /** By index, from the least recently used. */
  private readonly blocks = new Map<number, Block>();
  /** The memory of dropped blocks. Fresh memory costs zeroing, page faults and garbage collection. */
  private readonly spares: Uint8Array[] = [];
  private readonly blockCount: number;
  /** In blocks: both the longest read-ahead and the most that one step of a read asks for. */
  private readonly window: number;

  constructor(
    private readonly size: number,
    private readonly fetchRange: RangeFetcher,
    capacity: number,
  ) {
    this.window = capacity / WINDOWS_HELD / BLOCK_SIZE;
    this.blockCount = Math.ceil(size / BLOCK_SIZE);
  }

  /** Whatever lies beyond the end of the file reads as zeros. */
  async read(offset: number, target: Uint8Array): Promise<void> {
    const end = Math.min(offset + target.length, this.size);
    target.fill(0, Math.max(0, end - offset));
    for (let position = offset; position < end; ) {
      const first = Math.floor(position / BLOCK_SIZE);
      const blocks = this.request(first, Math.min(Math.ceil(end / BLOCK_SIZE), first + this.window));
      for (const block of blocks) block.readers++;
      for (const block of blocks) {
        await block.arrival;
        const within = position % BLOCK_SIZE;
        const piece = block.bytes.subarray(within, within + end - position);
        target.set(piece, position - offset);
        position += piece.length;
        block.readers--;
      }
    }
  }

  /** Frees the memory. Reads that are under way, and later ones, still work. */
  clear(): void {
    this.blocks.clear();
    this.spares.length = 0;
  }

  private request(first: number, end: number): Block[] {
    const ahead = this.runBefore(first);
    // Waiting until half of the read-ahead is used up makes few large requests out of many small ones.
    const mustFetch = this.lacksAny(first, Math.min(end + Math.floor(ahead / 2), this.blockCount));
    if (mustFetch) this.fetchMissing(first, Math.min(end + ahead, this.blockCount));
    const wanted = Array.from({ length: end - first }, (_, index) => this.touch(first + index));
    this.evict();
    return wanted;
  }

  /** Reading in order leaves a run of cached blocks behind it, however many such readers take turns. */
  private runBefore(index: number): number {
    let run = 0;
    while (run < this.window && this.blocks.has(index - run - 1)) run++;
    return run;
  }

  private lacksAny(first: number, end: number): boolean {
    for (let index = first; index < end; index++) {
      if (!this.blocks.has(index)) return true;
    }
    return false;
  }

  private fetchMissing(first: number, end: number): void {
    for (let index = first; index < end; index++) {
      const gapStart = index;
      while (index < end && !this.blocks.has(index)) index++;
      if (index > gapStart) void this.fetchBlocks(gapStart, index);
    }
  }

  private async fetchBlocks(first: number, end: number): Promise<void> {
    const fetched: Block[] = [];
    for (let index = first; index < end; index++) {
      const length = Math.min(BLOCK_SIZE, this.size - index * BLOCK_SIZE);
      const spare = length === BLOCK_SIZE ? this.spares.pop() : undefined;
      const block = new Block(spare ?? new Uint8Array(length));
      this.blocks.set(index, block);
      fetched.push(block);
    }
    let complete = 0;
    try {
      for await (const bytes of this.fetchRange(first * BLOCK_SIZE, Math.min(end * BLOCK_SIZE, this.size))) {
        for (let rest = bytes; rest.length > 0; ) {
          rest = fetched[complete].append(rest);
          if (fetched[complete].isFull) complete++;
        }
      }
    } catch (error) {
      for (; complete < fetched.length; complete++) {
        this.blocks.delete(first + complete);
        fetched[complete].fail(error);
      }
    }
  }

  private touch(index: number): Block {
    const block = this.blocks.get(index)!;
    this.blocks.delete(index);
    this.blocks.set(index, block);
    return block;
  }

  private evict(): void {
    for (const [index, { bytes, isFull, readers }] of this.blocks) {
      if (this.blocks.size <= WINDOWS_HELD * this.window) return;
      this.blocks.delete(index);
      const isReusable = isFull && readers === 0 && bytes.length === BLOCK_SIZE;
      if (isReusable && this.spares.length < this.window) this.spares.push(bytes);
    }
  }
}
