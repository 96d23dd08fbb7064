import { type Disk, SECTOR_SIZE } from "../../block/disk.ts";
import { Device, declareState, flag, oneOf, u8 } from "../../bus/device.ts";
import { FLOPPY_DRIVE_TYPES, type FloppyDriveType } from "../../config/floppy.ts";
import type { RemovableMedium, TrayStatus } from "../storage/disc-tray.ts";
import { driveTypeFor, type FloppyFormat, formatFor } from "./formats.ts";

export interface SectorAddress {
  readonly cylinder: number;
  readonly head: number;
  /** From 1. */
  readonly sector: number;
}

const STATE = declareState("floppy-drive", 1, {
  /** Kept here because it may follow from a disk that has since been changed. */
  type: oneOf(...FLOPPY_DRIVE_TYPES),
  cylinder: u8(),
  /** The disk change line, which stays up until the head steps over a disk. */
  changed: flag(true),
});

export class FloppyDrive extends Device<typeof STATE> implements RemovableMedium {
  readonly status: TrayStatus = { open: false, locked: false };

  constructor(
    private readonly unit: number,
    public disk: Disk | undefined,
    type = driveTypeFor(disk?.size ?? 0),
  ) {
    super(STATE);
    this.state.type = type;
  }

  get type(): FloppyDriveType {
    return this.state.type;
  }

  get format(): FloppyFormat | undefined {
    return this.disk && formatFor(this.disk.size, this.type);
  }

  override location(): string {
    return String(this.unit);
  }

  override reset(): void {
    Object.assign(this.state, { cylinder: 0, changed: true });
  }

  replace(disk: Disk | undefined): void {
    this.disk = disk;
    this.state.changed = true;
  }

  seek(cylinder: number): void {
    if (this.disk && cylinder !== this.state.cylinder) this.state.changed = false;
    this.state.cylinder = cylinder;
  }

  /** Where a sector of the disk's format is in the image, which may end before it. */
  offsetOf({ cylinder, head, sector }: SectorAddress): number | undefined {
    const { format } = this;
    if (!format || cylinder >= format.cylinders || head >= format.heads) return undefined;
    if (sector < 1 || sector > format.sectorsPerTrack) return undefined;
    return ((cylinder * format.heads + head) * format.sectorsPerTrack + sector - 1) * SECTOR_SIZE;
  }
}
