/**
 * Planes 0 and 1 as odd/even addressing shows them, kept as plain memory so that the CPU reads and writes text
 * at the speed of RAM. While the mirror is mapped it is the truth, and the planes catch up when they are needed.
 */

import { byteString, Device, declareState, type StateOf } from "../../bus/device.ts";
import { type Area, KIB, PAGE_SIZE } from "../../bus/layout.ts";
import type { MemoryMap } from "../../bus/memory-map.ts";
import type { MemoryRegion } from "../../bus/memory-region.ts";
import { CELL_SIZE } from "./vga-planes.ts";

const SIZE = 32 * KIB;
const PAIRS_PER_PAGE = PAGE_SIZE / 2;

/** `contents` is filled in only for a snapshot, and only while the mirror is mapped. */
const STATE = declareState("vga-text-mirror", 1, { contents: byteString() });

export class TextMirror extends Device<typeof STATE> {
  private readonly area: Area;
  private readonly region: MemoryRegion;
  private readonly pairs: Uint16Array;
  /** Two to a cell, of which the first is planes 0 and 1. */
  private readonly planePairs: Uint16Array;

  constructor(
    private readonly map: MemoryMap,
    private readonly videoRam: Area,
  ) {
    super(STATE);
    const { buffer } = map.memory.bytes;
    this.area = map.memory.allocate(SIZE);
    this.region = map.addRam("vga-text", this.area);
    this.pairs = new Uint16Array(buffer, this.area.start, SIZE / 2);
    this.planePairs = new Uint16Array(buffer, videoRam.start, SIZE);
  }

  moveTo(base: number | undefined): void {
    if (base === this.region.base) return;
    this.flush();
    this.region.moveTo(base);
    if (base === undefined) return;
    for (let cell = 0; cell < this.pairs.length; cell++) this.pairs[cell] = this.planePairs[2 * cell];
    this.map.observer.written(this.area.start, SIZE);
  }

  /** Copies what the CPU has written into the planes. */
  flush(): void {
    if (this.region.base === undefined) return;
    this.map.takeDirtyPages(this.area)?.forEach((isDirty, page) => {
      if (!isDirty) return;
      const first = page * PAIRS_PER_PAGE;
      for (let cell = first; cell < first + PAIRS_PER_PAGE; cell++)
        this.planePairs[2 * cell] = this.pairs[cell];
      this.map.noteWrite(this.videoRam.start + first * CELL_SIZE, PAIRS_PER_PAGE * CELL_SIZE);
    });
  }

  /** Takes the contents that a snapshot brought, once the mirror is in its place. */
  loadSaved(): void {
    const { contents } = this.state;
    this.state.contents = new Uint8Array();
    if (contents.length !== SIZE) return;
    this.map.memory.slice(this.area).set(contents);
    this.map.noteWrite(this.area.start, SIZE);
  }

  override savedState(): StateOf<typeof STATE> {
    return this.region.base === undefined
      ? this.state
      : { contents: this.map.memory.slice(this.area).slice() };
  }
}
