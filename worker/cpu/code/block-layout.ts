/** Decoded blocks in memory, and the two tables that find code by its host address. */

import { LAYOUT } from "../../bus/layout.ts";
import type { FunctionTable } from "../../wasm/routine.ts";
import type { Value } from "../../wasm/value.ts";
import { SCRATCH } from "../scratch.ts";

/** The 32-bit fields of a block's header. Its records follow, so those that are read most come last. */
export const BLOCK = {
  /** The next block in the same bucket of `LAYOUT.blockIndex`. */
  next: 0,
  /** Its place in the list of its chunk's blocks. */
  position: 4,
  /** How often compiled code has handed over at its first instruction. */
  exits: 8,
  /** The host address that it mostly went on to without a link, by a majority vote, and that address's lead. */
  successor: 12,
  successorLead: 16,
  /** The block that it last went on to without a link. */
  guess: 20,
  /** The region that starts here, or 0. */
  slot: 24,
  /** For a block of one instruction that crosses a page: the host address of the second page. */
  secondPage: 28,
  host: 32,
  mode: 36,
  /** Its links: for falling through or a return to its end, and for a direct jump. */
  nextLink: 40,
  jumpLink: 44,
  /** Entries left until the block is reported as hot. It is 0 while a region starts here. */
  coolness: 48,
} as const;

export type BlockField = (typeof BLOCK)[keyof typeof BLOCK];

export const HEADER_SIZE = 52;

/**
 * A guess is a block's offset in `LAYOUT.blocks`, under the count of chunks that had been reused when it was
 * made. One with an older count is ignored, since it might point into the middle of another block.
 */
export const GUESS_AGE_SHIFT = Math.log2(LAYOUT.blocks.size / 4);
/** That count, shifted as in a guess. */
export const GUESS_AGE = SCRATCH.guessAge;

/** A region takes its RIP and the depth of guest calls, and returns when the guest does. */
export const REGIONS: FunctionTable = { name: "regions", signature: { parameters: ["i64", "i32"] } };

/** An entry of `LAYOUT.entryCache` is a host address, then a slot above the bits of the mode. */
export const CACHE_ENTRY = { host: 0, slotAndMode: 4 } as const;

const BUCKET_BITS = Math.log2(LAYOUT.blockIndex.size / 4);
const CACHE_BITS = Math.log2(LAYOUT.entryCache.size / 8);

/** Spreads addresses evenly, so that the entry cache can be small enough to stay in the host's own caches. */
const GOLDEN_RATIO = 0x9e37_79b1;

/** Neighbouring blocks get neighbouring buckets. */
export function bucketAddress(host: number): number {
  return LAYOUT.blockIndex.start + ((host ^ (host >>> BUCKET_BITS)) & (LAYOUT.blockIndex.size - 4));
}

export function cacheEntryAddress(host: number): number {
  return LAYOUT.entryCache.start + 8 * (Math.imul(host, GOLDEN_RATIO) >>> (32 - CACHE_BITS));
}

/** As `bucketAddress`, less the table's start. */
export function bucketOffset(host: Value): Value {
  return host.xor(host.shiftRight(BUCKET_BITS)).and(LAYOUT.blockIndex.size - 4);
}

/** As `cacheEntryAddress`, less the table's start. */
export function cacheEntryOffset(host: Value): Value {
  return host
    .multiply(GOLDEN_RATIO)
    .shiftRight(32 - CACHE_BITS)
    .shiftLeft(3);
}
