/** QEMU's names for the 1.44 MB, 2.88 MB and 1.2 MB drives. */
export const FLOPPY_DRIVE_TYPES = ["144", "288", "120"] as const;
export const FLOPPY_UNITS = 2;

export type FloppyDriveType = (typeof FLOPPY_DRIVE_TYPES)[number];
