/** Builds a board: a chipset, and around it all that the boards have in common. */

import { MIB } from "../bus/layout.ts";
import { devicesOf } from "../bus/parts.ts";
import { UserError } from "../bus/user-error.ts";
import type { VmConfig } from "../config/vm-config.ts";
import type { RemovableMedium } from "../devices/storage/disc-tray.ts";
import { HPET_CAPABILITIES } from "../devices/timers/hpet.ts";
import type { BoardDescription } from "../firmware/description.ts";
import { fillFwCfg } from "../firmware/fill-fw-cfg.ts";
import type { Board, BoardServices } from "./board.ts";
import type { Chipset, ChipsetModel } from "./chipset.ts";
import { addFirmwareItems, readSmbiosStrings } from "./firmware-data.ts";
import { addFirmwareUpdate, installFirmware } from "./firmware.ts";
import { addFloppies } from "./floppy.ts";
import { addHttpsTrust } from "./https-boot.ts";
import { I440FX } from "./i440fx.ts";
import { addKernel } from "./kernel.ts";
import { OptionRoms } from "./option-roms.ts";
import { Pc, SERIAL_PORTS } from "./pc.ts";
import { addPciCards } from "./pci-cards.ts";
import { sleepStatesOf } from "./power.ts";
import { Q35 } from "./q35.ts";
import type { RamSplit } from "./ram.ts";
import { HPET_ADDRESS } from "./timers.ts";

const CHIPSETS: Record<VmConfig["board"]["type"], ChipsetModel> = { q35: Q35, pc: I440FX };

export async function createBoard(config: VmConfig, services: BoardServices): Promise<Board> {
  const model = CHIPSETS[config.board.type];
  const ram = model.splitRam(config.memoryMiB * MIB);
  const pc = new Pc(config, services, ram);
  const chipset = model.create(pc, config, services);
  const firmware = await installFirmware(config.firmware, pc.map, services);
  const { flash } = firmware;
  if (config.board.secureFlash) for (const chip of flash) chip.keepForSmm();
  const update = config.firmwareUpdate ? addFirmwareUpdate(pc, firmware) : undefined;
  if (config.board.smm !== false) chipset.addSmm();
  const builtIn = await chipset.addStorage();
  const floppies = await addFloppies(pc, config, chipset, services);
  const roms = new OptionRoms(pc.fwCfg, services, firmware.kind);
  const { display, tablet, ahci, cards, bootDevices } = await addPciCards(config, chipset.bus, services, {
    map: pc.map,
    fwCfg: pc.fwCfg,
    roms,
  });
  const storage = ahci ? [builtIn, ahci] : [builtIn];
  pc.add(...flash, ...storage.map(({ controller }) => controller), ...cards);
  if (update) pc.add(update);
  if (config.kernel) await addKernel(config.kernel, { pc, roms, lowRam: ram.lowRam }, services);
  await roms.addConfigured(config.optionRoms);
  bootDevices.push(
    ...storage.flatMap((part) => part.bootDevices),
    ...floppies.bootDevices,
    ...roms.bootDevices,
  );
  const smbios = config.smbios && (await readSmbiosStrings(config.smbios, services.files));
  fillFwCfg(pc.fwCfg, {
    ...describeBoard(config, chipset),
    ...ram,
    bootDevices,
    floppies: floppies.description,
    biosGeometries: new Map(storage.flatMap(({ biosGeometries }) => [...biosGeometries])),
    smbios,
  });
  await addHttpsTrust(pc.fwCfg, config, services.files);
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
      ...display?.memories,
      ...(update && { "updated-firmware": update.rom }),
    },
    devices: devicesOf(pc.parts),
    flash: flash.map((chip) => chip.area),
    variableFlash: flash.at(-1),
    trays: new Map<number, RemovableMedium>([
      ...storage.flatMap(({ trays }) => [...trays]),
      ...floppies.drives,
    ]),
    tablet,
    power: chipset.power,
    reset: (cause = "power-on") => {
      pc.reset();
      pc.chooseBootOrder(cause);
    },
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

function describeBoard(
  config: VmConfig,
  chipset: Chipset,
): Omit<BoardDescription, keyof RamSplit | "bootDevices"> {
  return {
    ...chipset.description,
    hasAcpi: config.board.acpi,
    cpuCount: config.cpu.count,
    hasDisplay: config.board.graphics ?? config.display !== "none",
    boot: config.boot,
    uuid: config.uuid,
    sleepStates: sleepStatesOf(config),
    hasGenerationId: config.generationId !== undefined,
    hpet: config.board.hpet ? { address: HPET_ADDRESS, blockId: HPET_CAPABILITIES } : undefined,
    serialPorts: SERIAL_PORTS.slice(0, config.serialPorts),
  };
}
