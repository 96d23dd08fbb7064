import { UserError } from "../bus/user-error.ts";
import {
  type AtaDriveConfig,
  type DeviceConfig,
  isAtaDrive,
  SATA_PORTS,
  type VmConfig,
} from "./vm-config.ts";

/** The places for drives on a disk controller. Ports count through the units of each bus in turn. */
export interface AtaLayout {
  readonly name: string;
  readonly ports: number;
  readonly unitsPerBus: number;
  /** What its drives call it. Absent for the board's own. */
  readonly controller?: AtaDriveConfig["controller"];
}

export const ATA_LAYOUTS: Record<VmConfig["board"]["type"], AtaLayout> = {
  q35: { name: "SATA", ports: SATA_PORTS, unitsPerBus: 1 },
  pc: { name: "IDE", ports: 4, unitsPerBus: 2 },
};

export const AHCI_CARD_LAYOUT: AtaLayout = { ...ATA_LAYOUTS.q35, name: "AHCI card", controller: "ahci-card" };

export function drivesOn(devices: readonly DeviceConfig[], { controller }: AtaLayout): AtaDriveConfig[] {
  return devices.filter(isAtaDrive).filter((drive) => drive.controller === controller);
}

export function checkAtaPort(
  { name, ports }: AtaLayout,
  port: number,
  taken: ReadonlySet<number | undefined>,
): void {
  if (port < 0 || port >= ports) throw new UserError(`the board has ${name} ports 0 to ${ports - 1}`);
  if (taken.has(port)) throw new UserError(`${name} port ${port} is given two drives`);
}

/** The port of each drive: the one that it asks for, or else the lowest that none does. */
export function ataPortsOf(devices: readonly DeviceConfig[], layout: AtaLayout): Map<DeviceConfig, number> {
  const drives = drivesOn(devices, layout);
  if (drives.length > layout.ports) {
    throw new UserError(
      `there are ${drives.length} ${layout.name} disks and CD-ROM drives, but only ${layout.ports} ports`,
    );
  }
  const taken = new Set<number>();
  for (const { port } of drives) {
    if (port === undefined) continue;
    checkAtaPort(layout, port, taken);
    taken.add(port);
  }
  const spare = Array.from({ length: layout.ports }, (_, port) => port).filter((port) => !taken.has(port));
  return new Map(drives.map((drive) => [drive, drive.port ?? spare.splice(0, 1)[0]]));
}
