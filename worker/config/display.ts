/** The display adapter's part of a configuration. */

import * as z from "zod";

/** Those that QEMU's `-vga` names. */
export const VGA_TYPES = ["std", "cirrus", "vmware", "qxl"] as const;
export const DISPLAY_TYPES = [...VGA_TYPES, "bochs-display", "ramfb"] as const;
export type DisplayType = (typeof DISPLAY_TYPES)[number];

/** Their names for QEMU's `-device`. */
export const DISPLAY_DEVICE_NAMES: Readonly<Record<DisplayType, string>> = {
  std: "VGA",
  cirrus: "cirrus-vga",
  vmware: "vmware-svga",
  qxl: "qxl-vga",
  "bochs-display": "bochs-display",
  ramfb: "ramfb",
};

export const MAXIMUM_VIDEO_MEMORY_MIB = 64;

export const videoMemorySchema = z
  .int()
  .min(1)
  .max(MAXIMUM_VIDEO_MEMORY_MIB)
  .refine((size) => (size & (size - 1)) === 0, "must be a power of two");
