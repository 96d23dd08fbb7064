/** RAM that a host bridge keeps for System Management Mode. */

import { KIB } from "../../bus/layout.ts";
import type { MemoryMap } from "../../bus/memory-map.ts";
import { type MemoryRegion, PRIORITY } from "../../bus/memory-region.ts";
import type { PciFunction } from "../../bus/pci/function.ts";
import { allOnes, type MmioDevice } from "../../bus/registers.ts";

/** The RAM that lies under the VGA's window. */
export const COMPATIBLE_SMRAM = { start: 0xa_0000, size: 128 * KIB } as const;

/** The SMRAM control register, which the 440FX and the Q35 have alike. */
const CONTROL = { baseSegment: 0x02, enable: 0x08, lock: 0x10, closed: 0x20, open: 0x40 } as const;
export const SMRAM_AFTER_RESET = CONTROL.baseSegment;
const WRITABLE = CONTROL.enable | CONTROL.lock | CONTROL.closed | CONTROL.open;

const NOTHING: MmioDevice = { read: (_offset, size) => allOnes(size), write(): void {} };

/** A region that keeps the RAM under it from devices, and from CPUs outside SMM. They read all ones. */
export function addSmramCover(map: MemoryMap, name: string, size: number): MemoryRegion {
  return map.addDevice(name, size, NOTHING, PRIORITY.overlay).showTo("outside-smm");
}

/** The control register and the RAM that it governs. The bit that closes SMRAM to data has no effect. */
export class Smram {
  private readonly region: MemoryRegion;

  /** `address` says where the RAM appears. A bridge that can move it calls `update` when it does. */
  constructor(
    private readonly bridge: PciFunction,
    private readonly register: number,
    private readonly address = (): number => COMPATIBLE_SMRAM.start,
  ) {
    const map = bridge.slot.memory;
    const area = { start: map.memory.ram.start + COMPATIBLE_SMRAM.start, size: COMPATIBLE_SMRAM.size };
    this.region = map.addRam("SMRAM", area, PRIORITY.overlay);
    bridge.defineRegister(register, 1, SMRAM_AFTER_RESET, WRITABLE);
    bridge.filterWrites(register, (written, old) => {
      const value = this.locked ? (old & ~CONTROL.closed) | (written & CONTROL.closed) : written;
      return value & CONTROL.lock ? value & ~CONTROL.open : value;
    });
    bridge.watch(register, 1, () => this.update());
  }

  /** Only a reset unlocks it. */
  get locked(): boolean {
    return (this.control & CONTROL.lock) !== 0;
  }

  update(): void {
    const { control, region } = this;
    region.showTo(control & CONTROL.open ? "all" : "smm");
    region.moveTo(control & (CONTROL.enable | CONTROL.open) ? this.address() : undefined);
  }

  private get control(): number {
    return this.bridge.readConfig(this.register, 1);
  }
}
