/** A machine as its monitor and the page's inspector see it. Listings are plain copies, fit for another thread. */

import type { Board } from "../boards/board.ts";
import { readBytes, writeBytes } from "../bus/block-access.ts";
import type { Device } from "../bus/device.ts";
import { PAGE_SIZE } from "../bus/layout.ts";
import type { MemoryRegion } from "../bus/memory-region.ts";
import type { AddressSpace, ProcessorCore } from "../bus/processor.ts";
import { UserError } from "../bus/user-error.ts";
import { type MappedPage, PageTables } from "../cpu/mmu/page-tables.ts";
import type { SavedCpu } from "../cpu/saved-state.ts";
import type { FwCfgEntry } from "../devices/fw-cfg.ts";
import type { IoApic } from "../devices/interrupts/io-apic.ts";
import type { LocalApic } from "../devices/interrupts/local-apic.ts";
import type { Pic } from "../devices/interrupts/pic.ts";
import { namedRegisters } from "./named-registers.ts";
import { listPciFunction, type PciListing } from "./pci-listing.ts";

export type { FwCfgEntry, MappedPage, PageTables, PciListing };

export const PHYSICAL_LIMIT = 2 ** 52;

/** A stretch of memory or ports that one thing answers. */
export interface AddressRange {
  readonly name: string;
  readonly start: number;
  readonly size: number;
  /** Flash is `rom` while it reads as memory. */
  readonly kind: "ram" | "rom" | "device";
  /** Where things overlap, the highest answers. */
  readonly priority: number;
  /** How far into that thing the stretch starts. */
  readonly offset: number;
}

export interface CpuListing {
  /** Also its APIC ID. */
  readonly index: number;
  /** Halted, or waiting to be started. */
  readonly idle: boolean;
  /** As the monitor's `info registers` shows them. */
  readonly registers: string;
}

export interface InterruptListing {
  /** Master, then slave. */
  readonly pics: readonly Pic["state"][];
  readonly ioApic: IoApic["state"];
  readonly localApics: readonly (LocalApic["state"] & { readonly processorPriority: number })[];
}

/** What one page holds of a range of linear addresses. */
interface PagePart {
  readonly physical: number;
  /** From the start of the range. */
  readonly offset: number;
  readonly size: number;
}

export function coreOf({ processor }: Board, cpu: number): ProcessorCore {
  const core: ProcessorCore | undefined = processor.cores[cpu];
  if (!core) throw new UserError(`the machine has no CPU ${cpu}`);
  return core;
}

function copyState<Part extends Device>({ declaration, state }: Part): Part["state"] {
  return declaration.schema.parse(state);
}

function kindOf({ directReads, directWrites }: MemoryRegion): AddressRange["kind"] {
  if (directWrites) return "ram";
  return directReads ? "rom" : "device";
}

/** Not for use from a sink or a listener that a running CPU has called. */
export class Inspection {
  /** `board` is asked at each use. */
  constructor(private readonly board: () => Board) {}

  get ports(): AddressSpace {
    return this.board().ports;
  }

  get cpuCount(): number {
    return this.board().processor.cores.length;
  }

  /** RAM and ROM alone, with zeros in place of registers: the guest can't tell that it was read. */
  readMemory(address: number, length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    this.board().map.dma.read(address, bytes);
    return bytes;
  }

  /** As a CPU outside SMM would, so registers are read too, and their devices take it for the guest's doing. */
  readPhysical(address: number, length: number): Uint8Array {
    return this.readInView(false, address, length);
  }

  /** Part of one page of RAM or ROM, as that CPU sees it. Nothing where a device or nothing answers. */
  peek(cpu: number, address: number, length: number): Uint8Array | undefined {
    const { map } = this.board();
    return map.withView(this.save(cpu).internal.inSmm, () =>
      map.readsAsMemory(address) ? readBytes(map, address, length) : undefined,
    );
  }

  writePhysical(address: number, bytes: Uint8Array): void {
    const { map } = this.board();
    map.withView(false, () => writeBytes(map, address, bytes));
  }

  /** As that CPU would, with SMRAM while it is in SMM. An unmapped page is a `UserError`. */
  readLinear(cpu: number, address: bigint, length: number): Uint8Array {
    const saved = this.save(cpu);
    const bytes = new Uint8Array(length);
    for (const { physical, offset, size } of this.partsOf(saved, address, length)) {
      bytes.set(this.readInView(saved.internal.inSmm, physical, size), offset);
    }
    return bytes;
  }

  /** As `readLinear`. Nothing is written unless every page is mapped. */
  writeLinear(cpu: number, address: bigint, bytes: Uint8Array): void {
    const saved = this.save(cpu);
    const parts = [...this.partsOf(saved, address, bytes.length)];
    const { map } = this.board();
    map.withView(saved.internal.inSmm, () => {
      for (const { physical, offset, size } of parts)
        writeBytes(map, physical, bytes.subarray(offset, offset + size));
    });
  }

  translate(cpu: number, address: bigint): number | undefined {
    return this.translateFor(this.save(cpu), address);
  }

  /** Nothing while that CPU has paging off. */
  pageTables(cpu: number): PageTables | undefined {
    return this.tablesOf(this.save(cpu));
  }

  register(cpu: number, name: string): bigint | undefined {
    return namedRegisters(this.save(cpu)).get(name);
  }

  cpus(): CpuListing[] {
    return this.board().processor.cores.map((core, index) => ({
      index,
      idle: core.idle,
      registers: core.describeRegisters(),
    }));
  }

  /** fw_cfg's items with their contents, by rising key. The contents are not copies: one may be an initrd. */
  firmwareItems(): FwCfgEntry[] {
    return this.board().fwCfg.list();
  }

  pci(): PciListing[] {
    return this.board().pci.functions.map(listPciFunction);
  }

  /** In order of address, with overlaps resolved and gaps left out. */
  memoryMap(): AddressRange[] {
    const { map } = this.board();
    const ranges: AddressRange[] = [];
    for (let address = 0; address < Infinity; ) {
      const { region, start, end, base } = map.spanAt(address);
      if (region) {
        ranges.push({
          name: region.name,
          start,
          size: end - start,
          kind: kindOf(region),
          priority: region.priority,
          offset: start - base,
        });
      }
      address = end;
    }
    return ranges;
  }

  portMap(): AddressRange[] {
    const spans = this.board().ports.spans();
    return spans.map(({ name, start, end, base, priority }) => ({
      name,
      start,
      size: end - start,
      kind: "device",
      priority,
      offset: start - base,
    }));
  }

  interrupts(): InterruptListing {
    const { pics, ioApic, localApics } = this.board().interrupts;
    return {
      pics: [pics.master, pics.slave].map(copyState),
      ioApic: copyState(ioApic),
      localApics: localApics.map((apic) => ({
        ...copyState(apic),
        processorPriority: apic.processorPriority,
      })),
    };
  }

  private readInView(inSmm: boolean, address: number, length: number): Uint8Array {
    const { map } = this.board();
    return map.withView(inSmm, () => readBytes(map, address, length));
  }

  private tablesOf({ registers, internal }: SavedCpu): PageTables | undefined {
    return PageTables.of(registers, (address, length) => this.readInView(internal.inSmm, address, length));
  }

  private translateFor(saved: SavedCpu, address: bigint): number | undefined {
    const tables = this.tablesOf(saved);
    if (tables) return tables.translate(address);
    return address < PHYSICAL_LIMIT ? Number(address) : undefined;
  }

  private *partsOf(saved: SavedCpu, address: bigint, length: number): Generator<PagePart> {
    for (let offset = 0; offset < length; ) {
      const linear = BigInt.asUintN(64, address + BigInt(offset));
      const physical = this.translateFor(saved, linear);
      if (physical === undefined) throw new UserError(`Cannot access memory at 0x${linear.toString(16)}`);
      const size = Math.min(length - offset, PAGE_SIZE - (physical % PAGE_SIZE));
      yield { physical, offset, size };
      offset += size;
    }
  }

  private save(cpu: number): SavedCpu {
    return coreOf(this.board(), cpu).save() as SavedCpu;
  }
}
