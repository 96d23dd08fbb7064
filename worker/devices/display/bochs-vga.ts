/** A VGA with the Bochs display interface, which is what the standard, VMware and QXL adapters start from. */

import type { Clock } from "../../bus/clock.ts";
import type { Frame } from "../../bus/frame.ts";
import type { Area } from "../../bus/layout.ts";
import type { PciSlot } from "../../bus/pci/function.ts";
import { Dispi } from "./dispi.ts";
import { VgaCore } from "./vga-core.ts";

const DISPI_PORTS = { start: 0x1ce, size: 3 } as const;

/** Claims the legacy ports and the window. The adapter that holds it has the PCI function and its BARs. */
export class BochsVga {
  readonly dispi: Dispi;
  readonly core: VgaCore;

  constructor(slot: PciSlot, videoRam: Area, clock: Clock) {
    this.dispi = new Dispi(slot.memory, videoRam, () => this.core.window.update());
    this.core = new VgaCore(slot, videoRam, clock, {
      windowMode: () => this.dispi.windowMode(),
      raster: (standard) => this.dispi.planarRaster() ?? standard,
      hasWideDac: () => this.dispi.wideDac,
    });
    slot.ports.add("dispi", DISPI_PORTS.size, this.dispi.ports).moveTo(DISPI_PORTS.start);
  }

  reset(): void {
    this.dispi.reset();
    this.core.reset();
  }

  frame(): Frame | undefined {
    const frame = this.dispi.frame();
    if (!frame) return this.core.frame();
    if (!this.core.registers.displayEnabled) return undefined;
    return frame.format === "indexed8" ? { ...frame, palette: this.core.palette() } : frame;
  }
}
