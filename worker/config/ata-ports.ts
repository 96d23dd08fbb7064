import { UserError } from "../bus/user-error.ts";
import { type DeviceConfig, isAtaDrive, SATA_PORTS } from "./vm-config.ts";

/** The port of each SATA drive: the one that it asks for, or else the lowest that none does. */
export function ataPortsOf(devices: readonly DeviceConfig[]): Map<DeviceConfig, number> {
  const drives = devices.filter(isAtaDrive);
  if (drives.length > SATA_PORTS) {
    throw new UserError(
      `there are ${drives.length} SATA disks and CD-ROM drives, but only ${SATA_PORTS} ports`,
    );
  }
  const free = new Set(Array.from({ length: SATA_PORTS }, (_, port) => port));
  for (const { port } of drives) {
    if (port !== undefined && !free.delete(port))
      throw new UserError(`SATA port ${port} is given two drives`);
  }
  const spare = [...free];
  return new Map(drives.map((drive) => [drive, drive.port ?? spare.splice(0, 1)[0]]));
}
