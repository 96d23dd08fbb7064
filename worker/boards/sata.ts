import type { PciSlot } from "../bus/pci/function.ts";
import { ATA_LAYOUTS } from "../config/ata-ports.ts";
import type { VmConfig } from "../config/vm-config.ts";
import { Ahci } from "../devices/storage/ahci.ts";
import { ahciBootPath } from "../firmware/boot-order.ts";
import { type AtaCabling, createAtaDrives } from "./ata-drives.ts";
import type { BoardServices } from "./board.ts";
import type { AtaStorage } from "./chipset.ts";

/** An AHCI controller, with its disks and CD-ROM drives. */
export async function addSata(
  config: VmConfig,
  slot: PciSlot,
  services: BoardServices,
  layout = ATA_LAYOUTS.q35,
): Promise<AtaStorage> {
  const cabling: AtaCabling = {
    layout,
    parallel: false,
    bootPath: (port) => ahciBootPath(slot.device, slot.function, port),
    geometryOf: ({ geometry }) => Promise.resolve(geometry),
  };
  const { drives, ...storage } = await createAtaDrives(config, cabling, services);
  return { ...storage, controller: new Ahci(slot, drives) };
}
