/** The display adapters, by their names in a configuration. */

import type { Clock } from "../bus/clock.ts";
import { MIB } from "../bus/layout.ts";
import type { MemoryMap } from "../bus/memory-map.ts";
import type { PciSlot } from "../bus/pci/function.ts";
import type { DisplayType } from "../config/display.ts";
import type { VmConfig } from "../config/vm-config.ts";
import type { DisplayAdapter } from "../devices/display/adapter.ts";
import { CIRRUS_MEMORY_SIZE, CirrusVga } from "../devices/display/cirrus/cirrus-vga.ts";
import { BochsDisplay } from "../devices/display/bochs-display.ts";
import { Qxl } from "../devices/display/qxl.ts";
import { Ramfb } from "../devices/display/ramfb.ts";
import { StandardVga } from "../devices/display/standard-vga.ts";
import { VmwareSvga } from "../devices/display/vmware/vmware-svga.ts";
import type { FwCfg } from "../devices/fw-cfg.ts";
import type { OptionRoms } from "./option-roms.ts";

/** What a board lends to its display adapter. */
export interface DisplayWiring {
  readonly map: MemoryMap;
  readonly fwCfg: FwCfg;
  readonly clock: Clock;
  readonly roms: OptionRoms;
  /** Takes a place on the bus. Only a PCI card calls it, once. */
  claimSlot(): PciSlot;
  warn(message: string): void;
}

/** `videoRamSize` is in bytes, and is `undefined` unless the user chose it. */
type AdapterFactory = (wiring: DisplayWiring, videoRamSize: number | undefined) => DisplayAdapter;

const ADAPTERS: Record<DisplayType, AdapterFactory> = {
  std: (wiring, size) => new StandardVga(wiring.claimSlot(), wiring.clock, size),
  cirrus: (wiring, size = CIRRUS_MEMORY_SIZE) => {
    if (size !== CIRRUS_MEMORY_SIZE) wiring.warn("the Cirrus adapter always has 4 MiB of video memory");
    return new CirrusVga(wiring.claimSlot(), wiring.clock);
  },
  vmware: (wiring, size) => new VmwareSvga(wiring.claimSlot(), wiring.clock, size),
  qxl: (wiring, size) => new Qxl(wiring.claimSlot(), wiring.clock, size),
  "bochs-display": (wiring, size) => new BochsDisplay(wiring.claimSlot(), size),
  ramfb: ({ fwCfg, map }) => new Ramfb(fwCfg, map.dma),
};

export async function addDisplay(
  config: VmConfig,
  wiring: DisplayWiring,
): Promise<DisplayAdapter | undefined> {
  const { display, videoMemoryMiB } = config;
  if (display === "none") return undefined;
  const adapter = ADAPTERS[display](wiring, videoMemoryMiB && videoMemoryMiB * MIB);
  const bios = `vgabios-${display === "std" ? "stdvga" : display}.bin`;
  if (adapter.pci) await wiring.roms.attach(adapter.pci, config.displayRom, bios);
  else await wiring.roms.addBuiltIn("vgaroms", bios);
  return adapter;
}
