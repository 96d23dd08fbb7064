import type { PciSlot } from "../bus/pci/function.ts";
import { ataPortsOf } from "../config/ata-ports.ts";
import { type AtaDriveConfig, isAtaDrive, SATA_PORTS, type VmConfig } from "../config/vm-config.ts";
import { Ahci } from "../devices/storage/ahci.ts";
import { AtaDisk } from "../devices/storage/ata-disk.ts";
import type { AtaDrive } from "../devices/storage/ata.ts";
import { AtapiCdrom } from "../devices/storage/atapi-cdrom.ts";
import type { DiscTray } from "../devices/storage/disc-tray.ts";
import { ahciBootPath } from "../firmware/boot-order.ts";
import type { BootDevice } from "../firmware/description.ts";
import type { BoardServices } from "./board.ts";
import type { AtaStorage } from "./chipset.ts";

async function createDrive(device: AtaDriveConfig, port: number, services: BoardServices): Promise<AtaDrive> {
  const options = {
    serial: device.serial ?? `FM0000${port}`,
    warn: (message: string): void => services.warn(message),
  };
  if (device.type === "ata-disk") return new AtaDisk(await services.files.openDisk(device.image), options);
  return new AtapiCdrom(device.image && (await services.files.openDisk(device.image)), options);
}

/** The AHCI controller, with the configured disks and CD-ROM drives. */
export async function addSata(config: VmConfig, slot: PciSlot, services: BoardServices): Promise<AtaStorage> {
  const ports = ataPortsOf(config.devices);
  const drives = Array.from<AtaDrive | undefined>({ length: SATA_PORTS });
  const trays = new Map<number, DiscTray>();
  const bootDevices: BootDevice[] = [];
  for (const [index, device] of config.devices.entries()) {
    const port = ports.get(device);
    if (!isAtaDrive(device) || port === undefined) continue;
    const drive = await createDrive(device, port, services);
    drives[port] = drive;
    if (drive instanceof AtapiCdrom) trays.set(index, drive.tray);
    const { bootIndex } = device;
    if (bootIndex !== undefined)
      bootDevices.push({ bootIndex, path: ahciBootPath(slot.device, slot.function, port) });
  }
  return { controller: new Ahci(slot, drives), trays, bootDevices };
}
