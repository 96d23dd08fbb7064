/** The chipset of QEMU's `q35` board: Intel's Q35 host bridge and an ICH9. */

import { GIB } from "../bus/layout.ts";
import { PciBus } from "../bus/pci/bus.ts";
import type { VmConfig } from "../config/vm-config.ts";
import { FIRST_PIRQ_PIN, Ich9Lpc, PIRQ_ROUTES, pirqOf } from "../devices/chipset/ich9-lpc.ts";
import { APM_COMMAND, GPE0_BLOCK } from "../devices/chipset/ich9-power.ts";
import { Q35HostBridge } from "../devices/chipset/q35-host-bridge.ts";
import type { BoardServices } from "./board.ts";
import type { Chipset, ChipsetDescription, ChipsetModel } from "./chipset.ts";
import { addIommu, describeIommu } from "./iommu.ts";
import type { Pc } from "./pc.ts";
import { PcPower } from "./power.ts";
import { addSmm } from "./q35-smm.ts";
import { splitRamAt } from "./ram.ts";
import { addSata } from "./sata.ts";

const LPC_ADDRESS = { slot: 31, function: 0 } as const;
const SATA_FUNCTION = 2;
const CPU_HOTPLUG_PORT = 0xcd8;
/** ECAM's first address. */
const LOW_RAM_LIMIT = 0xb000_0000;
const LOW_RAM_WHEN_SPLIT = 2 * GIB;

export const Q35: ChipsetModel = {
  splitRam: (size) => splitRamAt(size, LOW_RAM_LIMIT, LOW_RAM_WHEN_SPLIT),
  create: createChipset,
};

function createChipset(pc: Pc, config: VmConfig, services: BoardServices): Chipset {
  const bus = new PciBus({
    memory: pc.map,
    ports: pc.ports,
    messages: pc.interrupts.bus,
    iommu: config.iommu && addIommu(pc, config.iommu),
    connectInterrupt: (device, pin) => lpc.connectPciInterrupt(device, pin),
  });
  const hostBridge = new Q35HostBridge(bus);
  const lpc: Ich9Lpc = new Ich9Lpc(bus.slot(LPC_ADDRESS.slot, LPC_ADDRESS.function), {
    clock: services.clock,
    connect: pc.interrupts.connect,
    enterSleep: (sleepType) => power.sleep.enter(sleepType),
  });
  const resetForWaking = (reset: () => void): void => hostBridge.resetForWaking(reset);
  const power: PcPower = new PcPower(pc, { events: lpc.power, resetForWaking }, config, services);
  pc.addPciBus(bus);
  pc.add(lpc, lpc.power);
  pc.addCpuHotplug(CPU_HOTPLUG_PORT);
  return {
    bus,
    power,
    description: { ...describe(bus, hostBridge, lpc), iommu: config.iommu && describeIommu(config.iommu) },
    addSmm: () => addSmm(pc, { hostBridge, lpc }, config.board),
    addStorage: () => addSata(config, bus.slot(LPC_ADDRESS.slot, SATA_FUNCTION), services),
  };
}

function describe(bus: PciBus, hostBridge: Q35HostBridge, lpc: Ich9Lpc): ChipsetDescription {
  return {
    name: "Standard PC (Q35 + ICH9, 2009)",
    pciExpress: true,
    pciRouting: { router: LPC_ADDRESS, routeRegisters: PIRQ_ROUTES, firstGsi: FIRST_PIRQ_PIN, pirq: pirqOf },
    acpiCommands: APM_COMMAND,
    settings: () => ({
      pmBase: lpc.pmBase,
      gpe0: { start: lpc.pmBase + GPE0_BLOCK.offset, size: GPE0_BLOCK.size },
      ecam: hostBridge.ecam,
      pciBars: bus.assignedMemory(),
    }),
  };
}
