import type { DmaSpace } from "./dma.ts";
import { FlatView, type Span } from "./flat-view.ts";
import {
  type Area,
  LAYOUT,
  type MachineMemory,
  MAPPED_PAGES,
  MIB,
  PAGE_MASK,
  PAGE_READABLE,
  PAGE_SHIFT,
  PAGE_SIZE,
  PAGE_WRITABLE,
} from "./layout.ts";
import { MemoryDma } from "./memory-dma.ts";
import { type Audience, MemoryRegion, PRIORITY, type RegionDescription } from "./memory-region.ts";
import type { AccessSize, AddressSpace, MemoryObserver } from "./processor.ts";
import { allOnes, type MmioDevice, readLittleEndian, writeLittleEndian } from "./registers.ts";

const A20_PAGE_BIT = MIB >> PAGE_SHIFT;

/** Entries for `LAYOUT.physicalPages`. */
interface PageRun {
  readonly first: number;
  readonly entries: Uint32Array;
}

/** The address space as it is in System Management Mode, or outside it. */
class ModeView extends FlatView {
  /** Its pages where the other view may differ, kept so that changing views is only a copy. */
  ownPages: PageRun[] | undefined;
}

const NO_OBSERVER: MemoryObserver = {
  mapChanged(): void {},
  written(): void {},
  dirtyPagesCleared(): void {},
};

/**
 * The physical address space, as the CPU sees it. It keeps `LAYOUT.physicalPages` current, and answers the
 * accesses that the table doesn't. Unassigned addresses read zero. New regions start unmapped.
 */
export class MemoryMap implements AddressSpace {
  readonly dma: DmaSpace = new MemoryDma(this);
  observer = NO_OBSERVER;
  private readonly regions: MemoryRegion[] = [];
  /** Those that are mapped, with their addresses. */
  private readonly writeOnly = new Map<MemoryRegion, number>();
  private readonly pageTable: Uint32Array;
  private readonly dirtyPages: Uint8Array;
  /** One byte per host page, set once `takeDirtyPages` has cleared its mark. */
  private readonly takenPages = new Uint8Array(LAYOUT.dirtyPages.size);
  private ordinaryView = new ModeView([]);
  /** Made when it is first needed. */
  private smmView: ModeView | undefined;
  private inSmm = false;
  /** The one that the CPU sees. */
  private view = this.ordinaryView;
  private a20Enabled = true;

  constructor(readonly memory: MachineMemory) {
    const first = LAYOUT.physicalPages.start / 4;
    this.pageTable = memory.words.subarray(first, first + MAPPED_PAGES);
    this.dirtyPages = memory.slice(LAYOUT.dirtyPages);
  }

  addRam(name: string, memory: Area, priority: number = PRIORITY.fixed): MemoryRegion {
    return this.add({ name, size: memory.size, priority, memory, directWrites: true });
  }

  addRom(name: string, memory: Area, priority: number = PRIORITY.fixed): MemoryRegion {
    return this.add({ name, size: memory.size, priority, memory, directWrites: false });
  }

  addDevice(name: string, size: number, device: MmioDevice, priority: number = PRIORITY.fixed): MemoryRegion {
    return this.add({ name, size, priority, device, directWrites: false });
  }

  /** Writes go to `device`. Reads go to `memory`, until `setDirectReads(false)`. */
  addRomDevice(
    name: string,
    memory: Area,
    device: MmioDevice,
    priority: number = PRIORITY.fixed,
  ): MemoryRegion {
    return this.add({ name, size: memory.size, priority, memory, device, directWrites: false });
  }

  /**
   * Takes the CPU's writes to a range, and leaves reads to whatever else is there. It lies over all regions,
   * and DMA passes it by.
   */
  addWriteOnlyRam(name: string, memory: Area): MemoryRegion {
    const description = { name, size: memory.size, priority: PRIORITY.overlay, memory, directWrites: true };
    const region = new MemoryRegion(description, (start, size) => {
      if (region.base === undefined) this.writeOnly.delete(region);
      else this.writeOnly.set(region, region.base);
      this.forgetOwnPages();
      this.refreshPages(...pagesOf(start, size));
    });
    return region;
  }

  /**
   * With the gate closed, bit 20 of each of the CPU's physical addresses is zero, except in System Management
   * Mode. DMA is not affected.
   */
  setA20(enabled: boolean): void {
    if (enabled === this.a20Enabled) return;
    this.a20Enabled = enabled;
    this.applyGate();
  }

  get a20(): boolean {
    return this.a20Enabled;
  }

  /** Gives the CPU the view that it has in System Management Mode, or the ordinary one. */
  showSmram(inSmm: boolean): void {
    if (inSmm === this.inSmm) return;
    this.inSmm = inSmm;
    this.selectView();
    this.view.ownPages ??= this.findOwnPages();
    for (const { first, entries } of this.view.ownPages) this.pageTable.set(entries, first);
    this.applyGate();
  }

  /** Does a debugger's accesses in one view, whichever the CPU has. */
  withView<Result>(inSmm: boolean, accesses: () => Result): Result {
    const before = this.inSmm;
    this.showSmram(inSmm);
    try {
      return accesses();
    } finally {
      this.showSmram(before);
    }
  }

  read(address: number, size: AccessSize): number {
    const target = this.gate(address);
    const span = this.view.find(target);
    if (size > 1 && mustSplit(span, target, size)) {
      let value = 0;
      for (let index = 0; index < size; index++) value |= this.read(address + index, 1) << (8 * index);
      return value >>> 0;
    }
    const { region } = span;
    const offset = target - span.base;
    if (region?.directReads) return readLittleEndian(this.memory.bytes, region.hostStart + offset, size);
    return region?.device ? (region.device.read(offset, size) & allOnes(size)) >>> 0 : 0;
  }

  write(address: number, size: AccessSize, value: number): void {
    const target = this.gate(address);
    const span = this.view.find(target);
    if (size > 1 && mustSplit(span, target, size)) {
      for (let index = 0; index < size; index++) this.write(address + index, 1, value >>> (8 * index));
      return;
    }
    const { region } = span;
    const offset = target - span.base;
    const host = this.writeOnlyAt(target) ?? (region?.directWrites ? region.hostStart + offset : undefined);
    if (host !== undefined) {
      writeLittleEndian(this.memory.bytes, host, value, size);
      this.noteWrite(host, size);
    } else {
      region?.device?.write(offset, (value & allOnes(size)) >>> 0, size);
    }
  }

  /** As devices see it, which is never in System Management Mode. */
  spanAt(address: number): Span {
    return this.ordinaryView.find(address);
  }

  /** Whether `read` would find RAM or ROM, and so have no effect. */
  readsAsMemory(address: number): boolean {
    return Boolean(this.view.find(this.gate(address)).region?.directReads);
  }

  /** A device calls this after it changes mapped memory of its own, such as flash or video RAM. */
  noteWrite(hostAddress: number, length: number): void {
    if (length === 0) return;
    const last = (hostAddress + length - 1) >>> PAGE_SHIFT;
    for (let page = hostAddress >>> PAGE_SHIFT; page <= last; page++) this.dirtyPages[page] = 1;
    this.observer.written(hostAddress, length);
  }

  /**
   * The pages of `area` written since the last call, as one byte for each page that it touches, or
   * `undefined` if none was.
   */
  takeDirtyPages(area: Area): Uint8Array | undefined {
    const end = Math.ceil((area.start + area.size) / PAGE_SIZE);
    const first = area.start >>> PAGE_SHIFT;
    const live = this.dirtyPages.subarray(first, end);
    if (live.every((dirty) => dirty === 0)) return undefined;
    const taken = live.slice();
    live.fill(0);
    for (let page = first; page < end; page++) this.takenPages[page] |= taken[page - first];
    this.observer.dirtyPagesCleared(first * PAGE_SIZE, taken.length * PAGE_SIZE);
    return taken;
  }

  /** Whether the page at a host address has been written since power-on. */
  everWritten(hostAddress: number): boolean {
    const page = hostAddress >>> PAGE_SHIFT;
    return this.dirtyPages[page] !== 0 || this.takenPages[page] !== 0;
  }

  private add(description: RegionDescription): MemoryRegion {
    const region = new MemoryRegion(description, (start, size, moved) => {
      if (moved) this.rebuildViews();
      this.forgetOwnPages();
      this.refreshPages(...pagesOf(start, size));
    });
    this.regions.push(region);
    return region;
  }

  private rebuildViews(): void {
    this.ordinaryView = this.viewWithout("smm");
    this.smmView = undefined;
    this.selectView();
  }

  private selectView(): void {
    this.view = this.inSmm ? (this.smmView ??= this.viewWithout("outside-smm")) : this.ordinaryView;
  }

  private viewWithout(hidden: Audience): ModeView {
    return new ModeView(this.regions.filter(({ audience }) => audience !== hidden));
  }

  private findOwnPages(): PageRun[] {
    const ranges = this.regions.flatMap(({ audience, base, size }) =>
      audience === "all" || base === undefined ? [] : [pagesOf(base, size)],
    );
    return ranges.map(([first, end]) => {
      const entries = new Uint32Array(end - first);
      for (let page = first; page < end; page++) {
        entries[page - first] = this.entryFor(page * PAGE_SIZE);
      }
      return { first, entries };
    });
  }

  private forgetOwnPages(): void {
    this.ordinaryView.ownPages = undefined;
    if (this.smmView) this.smmView.ownPages = undefined;
  }

  private get wraps(): boolean {
    return !this.a20Enabled && !this.inSmm;
  }

  private applyGate(): void {
    this.memory.words[LAYOUT.gatedPageBits.start / 4] = this.wraps ? A20_PAGE_BIT : 0;
    this.observer.mapChanged();
  }

  private gate(address: number): number {
    return this.wraps ? address - (address & MIB) : address;
  }

  /** The host address, if write-only RAM is there. */
  private writeOnlyAt(address: number): number | undefined {
    if (this.writeOnly.size === 0) return undefined;
    for (const [{ hostStart, size }, base] of this.writeOnly) {
      if (address >= base && address < base + size) return hostStart + (address - base);
    }
    return undefined;
  }

  private refreshPages(first: number, end: number): void {
    let changed = false;
    for (let page = first; page < end; ) {
      const count = Math.min(this.pagesAlike(page * PAGE_SIZE), end - page);
      if (fillRun(this.pageTable.subarray(page, page + count), this.entryFor(page * PAGE_SIZE)))
        changed = true;
      page += count;
    }
    if (changed) this.observer.mapChanged();
  }

  /** How many pages, from this one on, are known to have entries that differ only in their addresses. */
  private pagesAlike(pageAddress: number): number {
    if (this.writeOnly.size > 0) return 1;
    return Math.max(1, Math.floor((this.view.find(pageAddress).end - pageAddress) / PAGE_SIZE));
  }

  private entryFor(pageAddress: number): number {
    const { region, base, end } = this.view.find(pageAddress);
    if (!region?.directReads || pageAddress + PAGE_SIZE > end) return 0;
    const host = region.hostStart + (pageAddress - base);
    if ((host & PAGE_MASK) !== 0) return 0;
    const writable = region.directWrites && this.writeOnlyAt(pageAddress) === undefined;
    return host + PAGE_READABLE + (writable ? PAGE_WRITABLE : 0);
  }
}

/** Fills in the entries of consecutive pages, or zeros, and gives whether any has changed. */
function fillRun(entries: Uint32Array, firstEntry: number): boolean {
  const step = firstEntry === 0 ? 0 : PAGE_SIZE;
  let changed = false;
  for (let index = 0; index < entries.length; index++) {
    const entry = firstEntry + index * step;
    changed ||= entries[index] !== entry;
    entries[index] = entry;
  }
  return changed;
}

/** The first entry of `LAYOUT.physicalPages` that a range touches, and the one after its last. */
function pagesOf(start: number, size: number): [first: number, end: number] {
  const end = Math.min(Math.ceil((start + size) / PAGE_SIZE), MAPPED_PAGES);
  return [Math.min(Math.floor(start / PAGE_SIZE), end), end];
}

function mustSplit(span: Span, address: number, size: AccessSize): boolean {
  const crossesPage = (address & PAGE_MASK) + size > PAGE_SIZE;
  return crossesPage || address + size > span.end || span.region?.device?.byteWide === true;
}
