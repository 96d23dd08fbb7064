/**
 * Finds the copies that memory has of a snapshot's own files. Firmware leaves several of a kernel behind, which
 * are a third of a Linux snapshot and which LZ4 can't shrink.
 */

import { viewOf } from "../../bus/bytes.ts";
import { PAGE_SIZE } from "../../bus/layout.ts";
import type { Origin, Originals } from "./records.ts";

/** A copy is found wherever it lies, if its address is a multiple of this. */
const WORD_SIZE = 4;
/** A shorter one is not worth splitting a block for. */
const SHORTEST_COPY = 16 * PAGE_SIZE;
const INDEX_BITS = 20;
/** The index stays half empty, so that few places displace each other. */
const MOST_INDEXED_PAGES = (2 ** INDEX_BITS / 2) * (WORD_SIZE / PAGE_SIZE);
const HASH_MULTIPLIER = 0x9e37_79b1 | 0;
/** The words of a page that make its hash. */
const HASHED_OFFSETS = [0, WORD_SIZE, PAGE_SIZE / 2, PAGE_SIZE - WORD_SIZE];

/** A part of a block: a copy if it has an `origin`. */
export interface Stretch {
  readonly start: number;
  readonly length: number;
  readonly origin?: Origin;
}

function slotOf(view: DataView, page: number): number {
  let hash = 0;
  for (const offset of HASHED_OFFSETS)
    hash = Math.imul(hash ^ view.getInt32(page + offset, true), HASH_MULTIPLIER);
  return hash >>> (32 - INDEX_BITS);
}

export class CopyFinder {
  private readonly files = new Map<number, DataView>();
  private readonly sections = new Uint32Array(2 ** INDEX_BITS);
  private readonly offsets = new Uint32Array(2 ** INDEX_BITS);
  /** What follows the last copy, which the next block may go on with. */
  private sequel: Origin | undefined;

  /** Only some pages are indexed, since a copy is followed once found. */
  constructor(files: Originals) {
    const pages = [...files.values()].reduce((sum, { length }) => sum + length / PAGE_SIZE, 0);
    const stride = Math.ceil(pages / MOST_INDEXED_PAGES) * PAGE_SIZE;
    for (const [section, bytes] of files) {
      const file = viewOf(bytes);
      this.files.set(section, file);
      for (let page = 0; page + SHORTEST_COPY <= bytes.length; page += stride)
        this.index(section, file, page);
    }
  }

  /** Cuts a block of whole pages into copies, and what lies between them. */
  *split(block: Uint8Array): Generator<Stretch> {
    const view = viewOf(block);
    let done = 0;
    for (let page = 0; page + PAGE_SIZE <= block.length; ) {
      const copy = this.copyAt(view, page);
      if (!copy) {
        page += PAGE_SIZE;
        continue;
      }
      if (page > done) yield { start: done, length: page - done };
      yield copy;
      page += copy.length;
      done = page;
    }
    if (done < block.length) yield { start: done, length: block.length - done };
  }

  private index(section: number, file: DataView, page: number): void {
    for (let offset = page; offset < page + PAGE_SIZE; offset += WORD_SIZE) {
      const slot = slotOf(file, offset);
      this.sections[slot] = section;
      this.offsets[slot] = offset;
    }
  }

  private copyAt(block: DataView, start: number): Stretch | undefined {
    const slot = slotOf(block, start);
    const indexed = { section: this.sections[slot], offset: this.offsets[slot] };
    for (const origin of this.sequel ? [this.sequel, indexed] : [indexed]) {
      const length = this.lengthAlike(block, start, origin);
      if (length < Math.min(SHORTEST_COPY, block.byteLength - start)) continue;
      this.sequel = { section: origin.section, offset: origin.offset + length };
      return { start, length, origin };
    }
    return undefined;
  }

  /** In whole pages. */
  private lengthAlike(block: DataView, start: number, { section, offset }: Origin): number {
    const file = this.files.get(section);
    if (!file) return 0;
    const longest = Math.min(block.byteLength - start, file.byteLength - offset);
    let length = 0;
    while (
      length + WORD_SIZE <= longest &&
      block.getInt32(start + length) === file.getInt32(offset + length)
    ) {
      length += WORD_SIZE;
    }
    return length - (length % PAGE_SIZE);
  }
}
