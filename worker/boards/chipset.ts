/** What sets one board apart from another. `create-board.ts` builds the rest around it. */

import type { Resettable } from "../bus/device.ts";
import type { PciBus } from "../bus/pci/bus.ts";
import type { VmConfig } from "../config/vm-config.ts";
import type { DiscTray } from "../devices/storage/disc-tray.ts";
import type { BoardDescription, BootDevice } from "../firmware/description.ts";
import type { BoardServices } from "./board.ts";
import type { Pc } from "./pc.ts";
import type { PcPower } from "./power.ts";
import type { RamSplit } from "./ram.ts";

export type ChipsetDescription = Pick<
  BoardDescription,
  "name" | "pciExpress" | "pciRouting" | "acpiCommands" | "iommu" | "reservedPorts" | "settings"
>;

/** A disk controller, with its drives. */
export interface AtaStorage {
  readonly controller: Resettable;
  /** By the index of their drive among the configuration's devices. */
  readonly trays: ReadonlyMap<number, DiscTray>;
  readonly bootDevices: BootDevice[];
  readonly biosGeometries: NonNullable<BoardDescription["biosGeometries"]>;
}

export interface Chipset {
  readonly bus: PciBus;
  readonly power: PcPower;
  readonly description: ChipsetDescription;
  /** Gives the chipset its SMRAM and a way to raise SMIs. */
  addSmm(): void;
  addStorage(): Promise<AtaStorage>;
}

export interface ChipsetModel {
  splitRam(size: number): RamSplit;
  create(pc: Pc, config: VmConfig, services: BoardServices): Chipset;
}
