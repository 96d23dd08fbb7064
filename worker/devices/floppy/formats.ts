/** The layouts of floppy disks. An image says nothing of its own, so its size decides, as it does in QEMU. */

import { SECTOR_SIZE } from "../../block/disk.ts";
import type { FloppyDriveType } from "../../config/floppy.ts";
import type { Geometry } from "../storage/geometry.ts";

/** In kilobits a second, as the controller numbers them. */
const RATE = { 500: 0, 300: 1, 250: 2, 1000: 3 } as const;

export interface FloppyFormat extends Geometry {
  readonly drive: FloppyDriveType;
  readonly rate: number;
}

type Layout = [sectorsPerTrack: number, cylinders?: number, heads?: number];

function family(drive: FloppyDriveType, rate: number, ...layouts: Layout[]): FloppyFormat[] {
  return layouts.map(([sectorsPerTrack, cylinders = 80, heads = 2]) => ({
    drive,
    rate,
    sectorsPerTrack,
    cylinders,
    heads,
  }));
}

/** Where sizes are equal the earlier wins, and each drive's first is its usual one. */
const FORMATS = [
  ...family("144", RATE[500], [18], [20], [21], [21, 82], [21, 83], [22], [23], [24]),
  ...family("288", RATE[1000], [36], [39], [40], [44], [48]),
  ...family("144", RATE[250], [9], [10], [10, 82], [10, 83], [13], [14]),
  ...family("120", RATE[500], [15], [18], [18, 82], [18, 83], [20]),
  ...family("120", RATE[250], [9], [11]),
  ...family("120", RATE[300], [9, 40], [9, 40, 1], [10, 41], [10, 42]),
  ...family("120", RATE[250], [8, 40], [8, 40, 1]),
  ...family("144", RATE[250], [9, 80, 1]),
];

/** For an empty drive, and for an image of no known size. */
const FALLBACK_DRIVE = "288";

function formatsOfSize(size: number): FloppyFormat[] {
  return FORMATS.filter(
    ({ cylinders, heads, sectorsPerTrack }) => cylinders * heads * sectorsPerTrack * SECTOR_SIZE === size,
  );
}

function isFiveInch(drive: FloppyDriveType): boolean {
  return drive === "120";
}

export function driveTypeFor(size: number): FloppyDriveType {
  return formatsOfSize(size).at(0)?.drive ?? FALLBACK_DRIVE;
}

export function usualFormat(drive: FloppyDriveType): FloppyFormat {
  return FORMATS.filter((format) => format.drive === drive)[0];
}

/** An image of no size that the drive knows is the start of a disk in its usual format. */
export function formatFor(size: number, drive: FloppyDriveType): FloppyFormat {
  const fitting = formatsOfSize(size).filter((format) => isFiveInch(format.drive) === isFiveInch(drive));
  return fitting.find((format) => format.drive === drive) ?? fitting.at(0) ?? usualFormat(drive);
}
