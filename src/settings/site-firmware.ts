/** The site's own firmware, as its descriptors present it. */

import { UserError } from "../../worker/bus/user-error.ts";
import type { FirmwareRequest } from "../../worker/config/qemu/descriptor-flag.ts";
import type { FirmwareConfig, VmConfig } from "../../worker/config/vm-config.ts";
import type { GuestManifest } from "../../worker/config/guests.ts";
import { boardFor, type FirmwareDescriptor, firmwareOf } from "../../worker/firmware/descriptor.ts";
import { firstMatch, type Hardware } from "../../worker/firmware/descriptor-search.ts";
import { firmwareFilesOf } from "../launch/firmware.ts";

export type SiteFirmware = Pick<GuestManifest, "firmware" | "defaultFirmware">;

export function firmwareMenu({ firmware = [] }: SiteFirmware): FirmwareDescriptor[] {
  return firmware.filter((descriptor) => descriptor["interface-types"].includes("uefi"));
}

export function describes(descriptor: FirmwareDescriptor, firmware: FirmwareConfig): boolean {
  return firmwareFilesOf(firmwareOf(descriptor)).join("\0") === firmwareFilesOf(firmware).join("\0");
}

/** Firmware that does not use SMM could not write to secure flash, so that goes with the firmware it was for. */
export function switchedTo(
  descriptor: FirmwareDescriptor,
  { board }: Hardware,
): Pick<VmConfig, "board" | "firmware"> {
  return {
    board: boardFor(descriptor, { ...board, secureFlash: undefined }),
    firmware: firmwareOf(descriptor),
  };
}

/** The firmware for a command that names none. */
export function pickFirmware(
  site: SiteFirmware,
  hardware: Hardware,
  request: FirmwareRequest | undefined,
): Pick<VmConfig, "board" | "firmware"> {
  if (request?.file !== undefined) {
    throw new UserError(`-firmware file=${request.file}: use Add files for the descriptor and its firmware`);
  }
  const candidates = (site.firmware ?? []).map((descriptor) => ({ descriptor }));
  const descriptor = firstMatch(candidates, hardware, request ?? {})?.descriptor;
  if (descriptor) return { board: boardFor(descriptor, hardware.board), firmware: firmwareOf(descriptor) };
  if (request) throw new UserError("-firmware: none of this site's firmware matches");
  return { board: hardware.board, firmware: site.defaultFirmware };
}
