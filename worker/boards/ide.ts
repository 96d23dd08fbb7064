import type { PciSlot } from "../bus/pci/function.ts";
import { writeLittleEndian } from "../bus/registers.ts";
import { ATA_LAYOUTS } from "../config/ata-ports.ts";
import { TRANSLATIONS } from "../config/geometry.ts";
import type { VmConfig } from "../config/vm-config.ts";
import { guessGeometry, type TranslatedGeometry, withTranslation } from "../devices/storage/geometry.ts";
import { PiixIde } from "../devices/storage/piix-ide.ts";
import { ideBootPath } from "../firmware/boot-order.ts";
import { type AtaCabling, createAtaDrives } from "./ata-drives.ts";
import type { BoardServices } from "./board.ts";
import type { AtaStorage } from "./chipset.ts";
import type { Pc } from "./pc.ts";

const CMOS = { diskTypes: 0x12, translations: 0x39 } as const;
/** The CMOS has room for the parameters of the primary channel's disks only. */
const CMOS_DISKS = [
  { seeExtendedType: 0xf0, extendedType: 0x19, parameters: 0x1b },
  { seeExtendedType: 0x0f, extendedType: 0x1a, parameters: 0x24 },
] as const;
const PARAMETER = {
  cylinders: 0,
  heads: 2,
  precompensation: 3,
  control: 5,
  landingZone: 6,
  sectors: 8,
} as const;
const USER_DEFINED_TYPE = 47;
const NO_PRECOMPENSATION = 0xffff;
const CONTROL = { noRetries: 0xc0, overEightHeads: 0x08 } as const;

function describeInCmos(cmos: Uint8Array, port: number, geometry: TranslatedGeometry): void {
  cmos[CMOS.translations] |= TRANSLATIONS.indexOf(geometry.translation) << (2 * port);
  const place = CMOS_DISKS.at(port);
  if (!place) return;
  cmos[CMOS.diskTypes] |= place.seeExtendedType;
  cmos[place.extendedType] = USER_DEFINED_TYPE;
  const parameters = cmos.subarray(place.parameters);
  writeLittleEndian(parameters, PARAMETER.cylinders, geometry.cylinders, 2);
  parameters[PARAMETER.heads] = geometry.heads;
  writeLittleEndian(parameters, PARAMETER.precompensation, NO_PRECOMPENSATION, 2);
  parameters[PARAMETER.control] = CONTROL.noRetries | (geometry.heads > 8 ? CONTROL.overEightHeads : 0);
  writeLittleEndian(parameters, PARAMETER.landingZone, geometry.cylinders, 2);
  parameters[PARAMETER.sectors] = geometry.sectorsPerTrack;
}

/** The IDE controller, with the configured disks and CD-ROM drives. */
export async function addIde(
  pc: Pc,
  config: VmConfig,
  slot: PciSlot,
  services: BoardServices,
): Promise<AtaStorage> {
  const layout = ATA_LAYOUTS.pc;
  const cabling: AtaCabling = {
    layout,
    parallel: true,
    bootPath: (port) =>
      ideBootPath(
        slot.device,
        slot.function,
        Math.floor(port / layout.unitsPerBus),
        port % layout.unitsPerBus,
      ),
    async geometryOf(device, disk, port) {
      const geometry = device.geometry ? withTranslation(device.geometry) : await guessGeometry(disk);
      describeInCmos(pc.timers.rtc.cmos, port, {
        ...geometry,
        translation: device.translation ?? geometry.translation,
      });
      return geometry;
    },
  };
  const { drives, ...storage } = await createAtaDrives(config, cabling, services);
  return { ...storage, controller: new PiixIde(slot, drives, pc.interrupts.connect) };
}
