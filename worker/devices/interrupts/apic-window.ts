import { PAGE_SIZE } from "../../bus/layout.ts";
import type { MemoryMap } from "../../bus/memory-map.ts";
import { PRIORITY } from "../../bus/memory-region.ts";
import type { AccessSize, Mapping, MmioDevice } from "../../bus/registers.ts";

export interface MappedApic extends MmioDevice {
  /** Missing while it is disabled. */
  readonly address: number | undefined;
}

/** Each CPU sees its own local APIC and no other. This is the page of whichever CPU is running. */
export class ApicWindow implements MmioDevice {
  private readonly mapping: Mapping;

  constructor(
    map: MemoryMap,
    private readonly active: () => MappedApic,
  ) {
    this.mapping = map.addDevice("local APIC", PAGE_SIZE, this, PRIORITY.overlay);
  }

  /** For when an APIC has moved, or another CPU runs. */
  refresh(): void {
    this.mapping.moveTo(this.active().address);
  }

  read(offset: number, size: AccessSize): number {
    return this.active().read(offset, size);
  }

  write(offset: number, value: number, size: AccessSize): void {
    this.active().write(offset, value, size);
  }
}
