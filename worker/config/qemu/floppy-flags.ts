/** Floppy drives, from `-fda`, `-drive if=floppy` or `-device floppy`, and their controller. */

import { UserError } from "../../bus/user-error.ts";
import { MAXIMUM_BOOT_INDEX } from "../boot-index.ts";
import { FLOPPY_DRIVE_TYPES, FLOPPY_UNITS } from "../floppy.ts";
import type { FloppyConfig, ImageConfig } from "../vm-config.ts";
import type { Draft } from "./draft.ts";
import { claimDrive } from "./drive-devices.ts";
import { type OptionList, parseInteger } from "./option-list.ts";

const BOOT_INDEX_KEYS = ["bootindexA", "bootindexB"];

function floppiesOf({ devices, implicitDevices }: Draft): FloppyConfig[] {
  return [...devices, ...implicitDevices].filter((device) => device.type === "floppy");
}

export function hasFloppyDrive(draft: Draft): boolean {
  return floppiesOf(draft).length > 0;
}

function newFloppy(draft: Draft, image: ImageConfig | undefined, wanted: number | undefined): FloppyConfig {
  const taken = floppiesOf(draft).map((floppy) => floppy.unit);
  const unit = wanted ?? (taken.includes(0) ? 1 : 0);
  if (unit >= FLOPPY_UNITS) throw new UserError("the board has two floppy drives, units 0 and 1");
  if (taken.includes(unit)) throw new UserError(`floppy unit ${unit} is given twice`);
  return { type: "floppy", image, unit, bootIndex: draft.floppyBootIndexes[unit] };
}

/** A `-drive if=floppy`. */
export function addFloppyDrive(
  draft: Draft,
  image: ImageConfig | undefined,
  unit?: number,
  id?: string,
): void {
  const device = newFloppy(draft, image, unit);
  draft.implicitDevices.push(device);
  draft.driveNames.set(device, { drive: id ?? `floppy${device.unit}` });
}

export function addFloppyDevice(draft: Draft, options: OptionList): void {
  const drive = options.string("drive");
  const type = options.choice("drive-type", ["auto", ...FLOPPY_DRIVE_TYPES]);
  const image = drive === undefined ? undefined : claimDrive(draft, drive);
  const device = newFloppy(draft, image, options.integer("unit", 0, FLOPPY_UNITS - 1));
  device.driveType = type === "auto" ? undefined : type;
  draft.devices.push(device);
  draft.driveNames.set(device, { drive, device: options.string("id") });
}

/** QEMU keeps the drives' boot indexes with the controller, which may come before or after them. */
function setBootIndex(draft: Draft, unit: number, text: string): void {
  const index = parseInteger(BOOT_INDEX_KEYS[unit], text, -1, MAXIMUM_BOOT_INDEX);
  draft.floppyBootIndexes[unit] = index < 0 ? undefined : index;
  const floppy = floppiesOf(draft).find((candidate) => candidate.unit === unit);
  if (floppy) floppy.bootIndex = draft.floppyBootIndexes[unit];
}

export function addFloppyController(draft: Draft, options: OptionList): void {
  draft.config.floppyController = true;
  for (const [unit, key] of BOOT_INDEX_KEYS.entries())
    options.parsed(key, (text) => setBootIndex(draft, unit, text));
}

export const FLOPPY_GLOBALS = BOOT_INDEX_KEYS.map(
  (key, unit) =>
    [`isa-fdc.${key}`, (draft: Draft, text: string): void => setBootIndex(draft, unit, text)] as const,
);
