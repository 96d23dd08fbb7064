/** The q35 board: a PC with Intel's Q35 host bridge and ICH9 south bridge, laid out as QEMU lays it out. */

import { GIB, MIB } from "../bus/layout.ts";
import { devicesOf } from "../bus/parts.ts";
import { PciBus } from "../bus/pci/bus.ts";
import { UserError } from "../bus/user-error.ts";
import type { VmConfig } from "../config/vm-config.ts";
import { CPU_HOTPLUG_SIZE, CpuHotplug } from "../devices/chipset/cpu-hotplug.ts";
import { FIRST_PIRQ_PIN, Ich9Lpc, PIRQ_ROUTES, pirqOf } from "../devices/chipset/ich9-lpc.ts";
import { APM_COMMAND, GPE0_BLOCK } from "../devices/chipset/ich9-power.ts";
import { PciConfigPorts } from "../devices/chipset/pci-config-access.ts";
import { Q35HostBridge } from "../devices/chipset/q35-host-bridge.ts";
import { HPET_CAPABILITIES } from "../devices/timers/hpet.ts";
import type { BoardDescription, ChipsetSettings } from "../firmware/description.ts";
import { fillFwCfg } from "../firmware/fill-fw-cfg.ts";
import type { Board, BoardServices } from "./board.ts";
import { addFirmwareItems, readSmbiosStrings } from "./firmware-data.ts";
import { addFirmwareUpdate, installFirmware, readKernel } from "./firmware.ts";
import { addIommu, describeIommu } from "./iommu.ts";
import { Pc, SERIAL_PORTS } from "./pc.ts";
import { addPciCards } from "./pci-cards.ts";
import { PcPower, sleepStatesOf } from "./power.ts";
import { addSmm } from "./q35-smm.ts";
import type { RamSplit } from "./ram.ts";
import { addSata } from "./sata.ts";
import { HPET_ADDRESS } from "./timers.ts";

const LPC_ADDRESS = { slot: 31, function: 0 } as const;
const SATA_FUNCTION = 2;
/** RAM that would reach ECAM's first address is split at a gigabyte boundary instead. */
const LOW_RAM_LIMIT = 0xb000_0000;
const LOW_RAM_WHEN_SPLIT = 2 * GIB;

interface Chipset {
  readonly bus: PciBus;
  readonly hostBridge: Q35HostBridge;
  readonly lpc: Ich9Lpc;
  readonly power: PcPower;
}

export async function createQ35Board(config: VmConfig, services: BoardServices): Promise<Board> {
  const ram = splitRam(config.memoryMiB * MIB);
  const pc = new Pc(config, services, ram);
  const chipset = addChipset(pc, config, services);
  const firmware = await installFirmware(config.firmware, pc.map, services);
  const { flash } = firmware;
  if (config.board.secureFlash) for (const chip of flash) chip.keepForSmm();
  const update = config.firmwareUpdate ? addFirmwareUpdate(pc, firmware) : undefined;
  addSmm(pc, chipset, config.board, ram.lowRam);
  const sata = await addSata(config, chipset.bus.slot(LPC_ADDRESS.slot, SATA_FUNCTION), services);
  const { display, tablet, cards, bootDevices } = await addPciCards(config, chipset.bus, services);
  pc.add(...flash, sata.controller, ...cards);
  if (update) pc.add(update);
  bootDevices.push(...sata.bootDevices);
  const kernel = config.kernel && (await readKernel(config.kernel, services.files, ram.lowRam));
  const smbios = config.smbios && (await readSmbiosStrings(config.smbios, services.files));
  fillFwCfg(pc.fwCfg, { ...describeBoard(config, chipset), ...ram, bootDevices, kernel, smbios });
  await addFirmwareItems(pc.fwCfg, config.firmwareItems ?? [], services.files);
  return {
    map: pc.map,
    ports: pc.ports,
    processor: pc.processor,
    pci: chipset.bus,
    fwCfg: pc.fwCfg,
    interrupts: pc.interrupts,
    memories: {
      ram: pc.map.memory.ram,
      ...(display && { "video-ram": display.videoRam }),
      ...(update && { "updated-firmware": update.rom }),
    },
    devices: devicesOf(pc.parts),
    flash: flash.map((chip) => chip.area),
    variableFlash: flash.at(-1),
    trays: sata.trays,
    tablet,
    power: chipset.power,
    reset: () => pc.reset(),
    followWallTime: (wallTime) => {
      if (config.rtc.clock !== "vm") pc.timers.rtc.followHost(wallTime);
    },
    sendSerial: async (port, bytes) => {
      if (!(port in pc.uarts)) throw new UserError(`the machine has no COM${port + 1}`);
      await pc.uarts[port].receive(bytes);
    },
    keyboardStatus: () => pc.i8042.keyboard.status,
    sendKey: (key, down) => pc.i8042.keyboard.sendKey(key, down),
    sendMouse: (input) => pc.i8042.mouse.sendInput(input),
    frame: () => display?.frame(),
    flush: async () => {
      await Promise.all(flash.map((chip) => chip.flush()));
    },
  };
}

function splitRam(size: number): RamSplit {
  const lowRam = size >= LOW_RAM_LIMIT ? LOW_RAM_WHEN_SPLIT : size;
  return { lowRam, highRam: size - lowRam };
}

function addChipset(pc: Pc, config: VmConfig, services: BoardServices): Chipset {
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
  const configPorts = new PciConfigPorts(bus);
  const cpuHotplug = new CpuHotplug(config.cpu.count);
  pc.ports.add("PCI configuration", 8, configPorts).moveTo(0xcf8);
  pc.ports.add("CPU hotplug", CPU_HOTPLUG_SIZE, cpuHotplug).moveTo(0xcd8);
  pc.add(bus, configPorts, lpc, lpc.power, cpuHotplug);
  return { bus, hostBridge, lpc, power };
}

function describeBoard(
  config: VmConfig,
  chipset: Chipset,
): Omit<BoardDescription, keyof RamSplit | "bootDevices"> {
  return {
    name: "Standard PC (Q35 + ICH9, 2009)",
    cpuCount: config.cpu.count,
    hasDisplay: config.display !== "none",
    boot: config.boot,
    uuid: config.uuid,
    pciExpress: true,
    pciRouting: { router: LPC_ADDRESS, routeRegisters: PIRQ_ROUTES, firstGsi: FIRST_PIRQ_PIN, pirq: pirqOf },
    acpiCommands: { enable: APM_COMMAND.acpiEnable, disable: APM_COMMAND.acpiDisable },
    sleepStates: sleepStatesOf(config),
    hasGenerationId: config.generationId !== undefined,
    hpet: config.board.hpet ? { address: HPET_ADDRESS, blockId: HPET_CAPABILITIES } : undefined,
    iommu: config.iommu && describeIommu(config.iommu),
    serialPorts: SERIAL_PORTS.slice(0, config.serialPorts),
    settings: () => currentSettings(chipset),
  };
}

function currentSettings({ bus, hostBridge, lpc }: Chipset): ChipsetSettings {
  return {
    pmBase: lpc.pmBase,
    gpe0: { start: lpc.pmBase + GPE0_BLOCK.offset, size: GPE0_BLOCK.size },
    ecam: hostBridge.ecam,
    pciBars: bus.functions.flatMap((pci) => pci.assignedMemory()),
  };
}
