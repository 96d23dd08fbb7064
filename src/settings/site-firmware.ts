/** The site's own firmware, as its descriptors present it. */

import { UserError } from "../../worker/bus/user-error.ts";
import type { FirmwareRequest } from "../../worker/config/qemu/descriptor-flag.ts";
import type { FirmwareConfig, VmConfig } from "../../worker/config/vm-config.ts";
import type { GuestManifest } from "../../worker/config/guests.ts";
import { boardFor, type FirmwareDescriptor, firmwareOf } from "../../worker/firmware/descriptor.ts";
import { firstMatch, type Hardware } from "../../worker/firmware/descriptor-search.ts";
import { firmwareFilesOf } from "../launch/firmware.ts";
import { onBoard } from "./board.ts";

export type SiteFirmware = Pick<GuestManifest, "firmware" | "defaultFirmware">;

export function firmwareMenu({ firmware = [] }: SiteFirmware): FirmwareDescriptor[] {
  return firmware.filter((descriptor) =>
    descriptor["interface-types"].some((type) => type === "uefi" || type === "bios"),
  );
}

export function describes(descriptor: FirmwareDescriptor, firmware: FirmwareConfig): boolean {
  return firmwareFilesOf(firmwareOf(descriptor)).join("\0") === firmwareFilesOf(firmware).join("\0");
}

/** Secure flash goes with the firmware that it was for, as no other could write to it. OVMF has SMM only on q35. */
export function switchedTo(descriptor: FirmwareDescriptor, config: VmConfig): VmConfig {
  const moved = descriptor.features.includes("requires-smm") ? onBoard(config, "q35") : config;
  return {
    ...moved,
    board: boardFor(descriptor, { ...moved.board, secureFlash: undefined }),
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
