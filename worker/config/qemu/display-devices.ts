/** The display adapters of `-device`. */

import { MIB } from "../../bus/layout.ts";
import { UserError } from "../../bus/user-error.ts";
import {
  DISPLAY_DEVICE_NAMES,
  DISPLAY_TYPES,
  type DisplayType,
  MAXIMUM_VIDEO_MEMORY_MIB,
} from "../display.ts";
import { type DeviceType, readPciAddress } from "./device-type.ts";
import type { Draft } from "./draft.ts";
import type { OptionList } from "./option-list.ts";
import { readPciRom, ROM_PROPERTIES } from "./rom-flags.ts";

/** In MiB, rounded up to a power of two. `bochs-display` has a property of its own, which is in bytes. */
function readVideoMemory(type: DisplayType, options: OptionList): number | undefined {
  const bytes =
    type === "bochs-display" ? options.integer("vgamem", MIB, MAXIMUM_VIDEO_MEMORY_MIB * MIB) : undefined;
  const size = bytes === undefined ? options.integer("vgamem_mb", 1, MAXIMUM_VIDEO_MEMORY_MIB) : bytes / MIB;
  return size && 2 ** Math.ceil(Math.log2(size));
}

function addDisplay(draft: Draft, type: DisplayType, options: OptionList): void {
  if (draft.hasDisplayDevice && draft.config.display !== type)
    throw new UserError("a machine has at most one display adapter");
  draft.hasDisplayDevice = true;
  draft.config.display = type;
  if (type === "ramfb") return;
  draft.config.displayAddress = readPciAddress(options);
  draft.config.videoMemoryMiB = readVideoMemory(type, options);
  draft.config.displayRom = readPciRom(options);
}

export const DISPLAY_DEVICES: DeviceType[] = DISPLAY_TYPES.map((type) => ({
  names: [DISPLAY_DEVICE_NAMES[type]],
  properties: type === "ramfb" ? "" : `[addr=SLOT[.FUNCTION]][,vgamem_mb=N]${ROM_PROPERTIES}`,
  add: (draft, options) => addDisplay(draft, type, options),
}));
