/** A machine as its monitor and the page's inspector see it. Listings are plain copies, fit for another thread. */

import type { Board } from "../boards/board.ts";
import { readBytes, writeBytes } from "../bus/block-access.ts";
import type { Device } from "../bus/device.ts";
import type { MemoryRegion } from "../bus/memory-region.ts";
import type { AddressSpace, ProcessorCore } from "../bus/processor.ts";
import { UserError } from "../bus/user-error.ts";
import { type MappedPage, PageTables } from "../cpu/mmu/page-tables.ts";
import type { SavedCpu } from "../cpu/saved-state.ts";
import type { FwCfgEntry } from "../devices/fw-cfg.ts";
import type { IoApic } from "../devices/interrupts/io-apic.ts";
import type { LocalApic } from "../devices/interrupts/local-apic.ts";
import type { Pic } from "../devices/interrupts/pic.ts";
import { listPciFunction, type PciListing } from "./pci-listing.ts";

export type { FwCfgEntry, MappedPage, PageTables, PciListing };

/** A stretch of memory or ports that one thing answers. */
export interface AddressRange {
  readonly name: string;
  readonly start: number;
  readonly size: number;
  /** Flash is `rom` while it reads as memory. */
  readonly kind: "ram" | "rom" | "device";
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

  /** Physical memory, as a CPU outside SMM sees it. Devices take these accesses for the guest's. */
  get physical(): AddressSpace {
    return this.board().map.outsideSmm;
  }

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

  /** Through `physical`, so registers are read too. */
  readPhysical(address: number, length: number): Uint8Array {
    return readBytes(this.physical, address, length);
  }

  writePhysical(address: number, bytes: Uint8Array): void {
    writeBytes(this.physical, address, bytes);
  }

  /** Nothing while that CPU has paging off. */
  pageTables(cpu: number): PageTables | undefined {
    const { registers } = this.core(cpu).save() as SavedCpu;
    return PageTables.of(registers, (address, length) => this.readMemory(address, length));
  }

  cpus(): CpuListing[] {
    return this.board().processor.cores.map((core, index) => ({
      index,
      idle: core.idle,
      registers: core.describeRegisters(),
    }));
  }

  /** fw_cfg's items with their contents, by rising key. */
  firmwareItems(): FwCfgEntry[] {
    const items = this.board().fwCfg.list();
    return items.map((item) => ({ ...item, data: item.data.slice() }));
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
          offset: start - base,
        });
      }
      address = end;
    }
    return ranges;
  }

  portMap(): AddressRange[] {
    const spans = this.board().ports.spans();
    return spans.map(({ name, start, end, base }) => ({
      name,
      start,
      size: end - start,
      kind: "device",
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

  private core(index: number): ProcessorCore {
    const core = this.board().processor.cores.at(index);
    if (!core) throw new UserError(`the machine has no CPU ${index}`);
    return core;
  }
}
