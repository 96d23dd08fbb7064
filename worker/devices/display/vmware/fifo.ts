/**
 * The SVGA II command FIFO: a ring of 32-bit words in the adapter's own memory, after a header of byte offsets.
 * The guest owns all of it, so the header is checked afresh for every command.
 */

import type { Area } from "../../../bus/layout.ts";
import type { MemoryMap } from "../../../bus/memory-map.ts";

const WORD = 4;
const HEADER = { start: 0, end: 1, next: 2, stop: 3 } as const;
const FIFO_HEADER_WORDS = 4;

/** The words that the guest has queued and the device has not yet consumed. */
export interface QueuedWords {
  readonly length: number;
  /** The most that there can ever be. */
  readonly capacity: number;
  at(index: number): number;
  consume(count: number): void;
}

const NOTHING: QueuedWords = { length: 0, capacity: 0, at: (): number => 0, consume(): void {} };

export class Fifo {
  private readonly words: Uint32Array;

  constructor(
    private readonly map: MemoryMap,
    readonly area: Area,
  ) {
    this.words = map.memory.words.subarray(area.start / WORD, (area.start + area.size) / WORD);
  }

  /** A header that makes no sense queues nothing. */
  queued(): QueuedWords {
    const { words } = this;
    const [start, end, next, stop] = Object.values(HEADER).map((field) => words[field] / WORD);
    const fits = start >= FIFO_HEADER_WORDS && end <= words.length;
    const inRing = (index: number): boolean => index >= start && index < end;
    if (!fits || !inRing(next) || !inRing(stop) || ![start, end, next, stop].every(Number.isInteger)) {
      return NOTHING;
    }
    const size = end - start;
    const position = (index: number): number => start + ((stop - start + index) % size);
    return {
      length: (next - stop + size) % size,
      capacity: size - 1,
      at: (index) => words[position(index)],
      consume: (count) => {
        words[HEADER.stop] = position(count) * WORD;
        this.map.noteWrite(this.area.start + HEADER.stop * WORD, WORD);
      },
    };
  }
}
