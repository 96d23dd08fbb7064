/** The chipset of QEMU's `pc` board: Intel's 440FX host bridge, a PIIX3, and a PIIX4's power management. */

import { GIB } from "../bus/layout.ts";
import { PciBus } from "../bus/pci/bus.ts";
import { UserError } from "../bus/user-error.ts";
import type { VmConfig } from "../config/vm-config.ts";
import { CPU_HOTPLUG_SIZE } from "../devices/chipset/cpu-hotplug.ts";
import { I440fxHostBridge } from "../devices/chipset/i440fx-host-bridge.ts";
import { PIRQ_ROUTES, Piix3, pirqOf } from "../devices/chipset/piix3.ts";
import { APM_COMMAND, GPE0_PORTS, Piix4Power } from "../devices/chipset/piix4-power.ts";
import { NO_ACPI_EVENTS } from "../devices/chipset/sleep-control.ts";
import type { BoardServices } from "./board.ts";
import type { Chipset, ChipsetDescription, ChipsetModel } from "./chipset.ts";
import { addIde } from "./ide.ts";
import type { Pc } from "./pc.ts";
import { PcPower } from "./power.ts";
import { splitRamAt } from "./ram.ts";

const PIIX_SLOT = 1;
const PIIX_FUNCTION = { isa: 0, ide: 1, power: 3 } as const;
const CPU_HOTPLUG_PORT = 0xaf00;
const LOW_RAM_LIMIT = 0xe000_0000;
const LOW_RAM_WHEN_SPLIT = 3 * GIB;

export const I440FX: ChipsetModel = {
  splitRam: (size) => splitRamAt(size, LOW_RAM_LIMIT, LOW_RAM_WHEN_SPLIT),
  create: createChipset,
};

function createChipset(pc: Pc, config: VmConfig, services: BoardServices): Chipset {
  if (config.iommu) throw new UserError("the pc board can't have an IOMMU: intel-iommu needs q35");
  const bus = new PciBus({
    memory: pc.map,
    ports: pc.ports,
    messages: pc.interrupts.bus,
    connectInterrupt: (device, pin) => piix3.connectPciInterrupt(device, pin),
  });
  const hostBridge = new I440fxHostBridge(bus.slot(0), pc.ram.lowRam);
  const piix3: Piix3 = new Piix3(bus.slot(PIIX_SLOT, PIIX_FUNCTION.isa), pc.interrupts.connect);
  const piix4 =
    config.board.acpi === false
      ? undefined
      : new Piix4Power(bus.slot(PIIX_SLOT, PIIX_FUNCTION.power), {
          clock: services.clock,
          connect: pc.interrupts.connect,
          enterSleep: (sleepType) => power.sleep.enter(sleepType),
        });
  const resetForWaking = (reset: () => void): void => hostBridge.resetForWaking(reset);
  const events = piix4 ?? NO_ACPI_EVENTS;
  const power: PcPower = new PcPower(pc, { events, resetForWaking }, config, services);
  pc.addPciBus(bus);
  if (piix4) {
    pc.add(piix4);
    pc.addCpuHotplug(CPU_HOTPLUG_PORT);
  }
  return {
    bus,
    power,
    description: describe(bus, piix4),
    addSmm(): void {
      hostBridge.addSmram();
      piix4?.connectSmi(() => pc.raiseSmi("running"));
    },
    addStorage: () => addIde(pc, config, bus.slot(PIIX_SLOT, PIIX_FUNCTION.ide), services),
  };
}

function describe(bus: PciBus, piix4: Piix4Power | undefined): ChipsetDescription {
  const router = { slot: PIIX_SLOT, function: PIIX_FUNCTION.isa };
  return {
    name: "Standard PC (i440FX + PIIX, 1996)",
    pciExpress: false,
    pciRouting: { router, routeRegisters: PIRQ_ROUTES, pirq: pirqOf },
    acpiCommands: APM_COMMAND,
    reservedPorts: [{ start: CPU_HOTPLUG_PORT, size: CPU_HOTPLUG_SIZE }, GPE0_PORTS],
    settings: () => ({ pmBase: piix4?.pmBase ?? 0, gpe0: GPE0_PORTS, pciBars: bus.assignedMemory() }),
  };
}
