import type { Disk } from "../block/disk.ts";
import { type AtaLayout, ataPortsOf } from "../config/ata-ports.ts";
import type { GeometryConfig } from "../config/geometry.ts";
import { type AtaDiskConfig, isAtaDrive, type VmConfig } from "../config/vm-config.ts";
import { AtaDisk } from "../devices/storage/ata-disk.ts";
import type { AtaDrive } from "../devices/storage/ata.ts";
import { AtapiCdrom } from "../devices/storage/atapi-cdrom.ts";
import type { DiscTray } from "../devices/storage/disc-tray.ts";
import type { BootDevice } from "../firmware/description.ts";
import type { BoardServices } from "./board.ts";
import type { AtaStorage } from "./chipset.ts";

export interface AtaCabling {
  readonly layout: AtaLayout;
  readonly parallel: boolean;
  bootPath(port: number): string;
  geometryOf(device: AtaDiskConfig, disk: Disk, port: number): Promise<GeometryConfig | undefined>;
}

export interface AtaDrives extends Omit<AtaStorage, "controller"> {
  /** By port. */
  readonly drives: (AtaDrive | undefined)[];
}

/** The configured disks and CD-ROM drives, for either kind of controller. */
export async function createAtaDrives(
  config: VmConfig,
  cabling: AtaCabling,
  services: BoardServices,
): Promise<AtaDrives> {
  const ports = ataPortsOf(config.devices, cabling.layout);
  const drives = Array.from<AtaDrive | undefined>({ length: cabling.layout.ports });
  const trays = new Map<number, DiscTray>();
  const bootDevices: BootDevice[] = [];
  const biosGeometries = new Map<string, GeometryConfig>();
  const warn = (message: string): void => services.warn(message);
  for (const [index, device] of config.devices.entries()) {
    const port = ports.get(device);
    if (!isAtaDrive(device) || port === undefined) continue;
    const serial = device.serial ?? `FM000${device.controller ? 1 : 0}${port}`;
    const options = { serial, parallel: cabling.parallel, warn };
    const path = cabling.bootPath(port);
    if (device.type === "ata-disk") {
      const disk = await services.files.openDisk(device.image);
      drives[port] = new AtaDisk(disk, options, await cabling.geometryOf(device, disk, port));
      if (device.biosGeometry) biosGeometries.set(path, device.biosGeometry);
    } else {
      const cdrom = new AtapiCdrom(device.image && (await services.files.openDisk(device.image)), options);
      drives[port] = cdrom;
      trays.set(index, cdrom.tray);
    }
    if (device.bootIndex !== undefined) bootDevices.push({ bootIndex: device.bootIndex, path });
  }
  return { drives, trays, bootDevices, biosGeometries };
}
