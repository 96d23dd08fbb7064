/** Checks what a program asks for, before anything is started. */

import { withOverlays } from "../src/settings/config-files.ts";
import type { LocalSource } from "../worker/browser/protocol.ts";
import { UserError } from "../worker/bus/user-error.ts";
import { type GuestManifest, SEABIOS_NAME } from "../worker/config/guests.ts";
import { type FirmwareConfig, parseVmConfig, type VmConfig } from "../worker/config/vm-config.ts";
import { locateFirmware } from "../worker/firmware/locate.ts";
import type { VmConfig as GivenConfig, VmOptions } from "./types.ts";

const SEABIOS: FirmwareConfig = { type: "rom", file: SEABIOS_NAME };

export interface VmRequest {
  readonly config: VmConfig;
  /** When this is set, the configuration's firmware only holds the place of the fetched one. */
  readonly fetchedFirmware?: "uefi" | "bios";
  readonly files: ReadonlyMap<string, LocalSource>;
  readonly snapshot?: LocalSource;
  readonly firmwareFolder?: string;
  readonly online: boolean;
}

function sourceOf(name: string, contents: Blob | Uint8Array): LocalSource {
  if (!(contents instanceof Blob) && !ArrayBuffer.isView(contents)) {
    throw new UserError(`${name} must be a Blob or a Uint8Array`);
  }
  return { type: "local", file: new File([contents as BlobPart], name) };
}

export function readRequest(given: GivenConfig, options: VmOptions): VmRequest {
  if (typeof given !== "object" || given === null || Array.isArray(given)) {
    throw new UserError("configuration: must be an object");
  }
  const { firmware = "uefi" } = given;
  const { files = {}, snapshot, firmwareFolder, online } = options;
  const fetchedFirmware = firmware === "uefi" || firmware === "bios" ? firmware : undefined;
  if (typeof firmware === "string" && !fetchedFirmware) {
    throw new UserError('configuration: firmware: must be "uefi", "bios" or an object that names files');
  }
  return {
    config: withOverlays(parseVmConfig({ ...given, firmware: fetchedFirmware ? SEABIOS : firmware })),
    fetchedFirmware,
    files: new Map(Object.entries(files).map(([name, contents]) => [name, sourceOf(name, contents)])),
    snapshot: snapshot && sourceOf("snapshot", snapshot),
    firmwareFolder,
    online: online === true,
  };
}

/** `placeOf` gives the path or the URL of a file in the manifest. */
export function withFetchedFirmware(
  { config, fetchedFirmware }: VmRequest,
  manifest: GuestManifest,
  placeOf: (name: string) => string,
): VmConfig {
  if (fetchedFirmware === "bios" && !manifest.files.some(({ name }) => name === SEABIOS_NAME)) {
    throw new UserError("The fetched firmware has no SeaBIOS, which only a system with APT can fetch.");
  }
  const firmware = fetchedFirmware === "bios" ? SEABIOS : manifest.defaultFirmware;
  return { ...config, firmware: locateFirmware(firmware, placeOf) };
}
