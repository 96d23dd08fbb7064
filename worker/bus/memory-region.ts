import type { Area } from "./layout.ts";
import type { Mapping, MmioDevice } from "./registers.ts";

/** Where regions overlap, the higher priority wins, then the one added later. */
export const PRIORITY = { pciBar: 0, fixed: 1, ram: 2, overlay: 3 } as const;

/** Who sees a region. Devices see what a CPU sees outside System Management Mode. */
export type Audience = "all" | "smm" | "outside-smm";

export interface RegionDescription {
  readonly name: string;
  readonly size: number;
  readonly priority: number;
  readonly memory?: Area;
  /** Gets the accesses that don't go to `memory`. Without it, they read zero and write nothing. */
  readonly device?: MmioDevice;
  readonly directWrites: boolean;
}

/** A range of the physical address space: memory, registers, or memory whose writes go to a device. */
export class MemoryRegion implements Mapping {
  readonly name: string;
  readonly size: number;
  readonly priority: number;
  readonly device: MmioDevice | undefined;
  readonly directWrites: boolean;
  hostStart: number;
  directReads: boolean;
  base: number | undefined;
  audience: Audience = "all";

  constructor(
    description: RegionDescription,
    private readonly onChange: (start: number, size: number, moved: boolean) => void,
  ) {
    this.name = description.name;
    this.size = description.size;
    this.priority = description.priority;
    this.hostStart = description.memory?.start ?? 0;
    this.device = description.device;
    this.directReads = description.memory !== undefined;
    this.directWrites = description.directWrites;
  }

  moveTo(base: number | undefined): this {
    const previous = this.base;
    if (base === previous) return this;
    this.base = base;
    if (previous !== undefined) this.onChange(previous, this.size, true);
    if (base !== undefined) this.onChange(base, this.size, true);
    return this;
  }

  showTo(audience: Audience): this {
    if (audience === this.audience) return this;
    this.audience = audience;
    if (this.base !== undefined) this.onChange(this.base, this.size, true);
    return this;
  }

  /** Puts other memory behind the region, as a bank switch does. */
  showMemoryAt(hostStart: number): void {
    if (hostStart === this.hostStart) return;
    this.hostStart = hostStart;
    if (this.base !== undefined) this.onChange(this.base, this.size, false);
  }

  /** Sends reads to the memory or to the device. Only for a region that has both. */
  setDirectReads(direct: boolean): void {
    if (direct === this.directReads) return;
    this.directReads = direct;
    if (this.base !== undefined) this.onChange(this.base, this.size, false);
  }
}
