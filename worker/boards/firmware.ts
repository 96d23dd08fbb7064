import { checkFlash, checkRom, isBiosRom, startsLikeUefi } from "../block/firmware-image.ts";
import { type Area, GIB, KIB, MIB } from "../bus/layout.ts";
import type { MemoryMap } from "../bus/memory-map.ts";
import type { MemoryRegion } from "../bus/memory-region.ts";
import { UserError } from "../bus/user-error.ts";
import type { FirmwareConfig } from "../config/vm-config.ts";
import { FirmwareUpdate } from "../devices/firmware-update.ts";
import { type Flash, loadFlash } from "../devices/flash/flash.ts";
import type { FirmwareKind } from "../firmware/description.ts";
import type { BoardFiles, BoardServices } from "./board.ts";
import type { Pc } from "./pc.ts";

const MAXIMUM_ROM_SIZE = 16 * MIB;
const ROM_SIZE_UNIT = 64 * KIB;
const LEGACY_WINDOW_SIZE = 128 * KIB;

export interface InstalledFirmware {
  /** In bytes, the variable store included. */
  readonly size: number;
  readonly kind: FirmwareKind;
  /** None for a ROM. */
  readonly flash: Flash[];
}

/** Maps the firmware to end at 4 GiB, and its end again below 1 MiB. */
export async function installFirmware(
  config: FirmwareConfig,
  map: MemoryMap,
  services: BoardServices,
): Promise<InstalledFirmware> {
  if (config.type === "rom") {
    const rom = await installRom(config.file, map, services.files);
    mapLegacyWindow(map, rom);
    return { size: rom.size, flash: [], kind: kindOf(map.memory.slice(rom)) };
  }
  const disks = [await services.files.openDisk(config.code)];
  if (config.variables) disks.push(await services.files.openDisk(config.variables));
  await checkFlash(disks[0], disks.at(1));
  const chips = await loadFlash(map, disks, (message) => services.warn(message));
  mapLegacyWindow(map, chips[0].area);
  const size = chips.reduce((sum, chip) => sum + chip.area.size, 0);
  return { size, flash: chips, kind: kindOf(map.memory.slice(chips[0].area)) };
}

/** Call this after `installFirmware`, since later regions cover earlier ones. */
export function addFirmwareUpdate(pc: Pc, { size }: InstalledFirmware): FirmwareUpdate {
  const { fwCfg, map } = pc;
  const rom = map.memory.allocate(size);
  const whole = map.addRom("updated firmware", rom);
  const low = addLowCopy(map, "updated firmware", rom);
  const showRom = (shown: boolean): void => {
    whole.moveTo(shown ? 4 * GIB - size : undefined);
    low.moveTo(shown ? MIB - low.size : undefined);
  };
  return new FirmwareUpdate(rom, { fwCfg, map, showRom, isWaking: () => pc.waking });
}

function kindOf(image: Uint8Array): FirmwareKind {
  if (startsLikeUefi(image)) return "uefi";
  return isBiosRom({ size: image.length, head: image, tail: image }) ? "bios" : "other";
}

async function installRom(file: string, map: MemoryMap, files: BoardFiles): Promise<Area> {
  const { name, bytes } = await files.readImage(file, MAXIMUM_ROM_SIZE);
  await checkRom(name, bytes);
  if (bytes.length === 0) throw new UserError(`${name} is empty, so it can't be a firmware ROM`);
  if (bytes.length % ROM_SIZE_UNIT !== 0) {
    throw new UserError(`${name} can't be a firmware ROM: its size is not a multiple of 64 KiB`);
  }
  const area = map.memory.allocate(bytes.length);
  map.memory.slice(area).set(bytes);
  map.addRom("firmware", area).moveTo(4 * GIB - area.size);
  return area;
}

function addLowCopy(map: MemoryMap, name: string, firmware: Area): MemoryRegion {
  const size = Math.min(firmware.size, LEGACY_WINDOW_SIZE);
  return map.addRom(`${name}, low copy`, { start: firmware.start + firmware.size - size, size });
}

function mapLegacyWindow(map: MemoryMap, firmware: Area): void {
  const low = addLowCopy(map, "firmware", firmware);
  low.moveTo(MIB - low.size);
}
