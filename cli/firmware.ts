/** Finds the firmware that the flags name, or the default. */

import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { UserError } from "../worker/bus/user-error.ts";
import { MANIFEST_NAME, parseGuestManifest } from "../worker/config/guests.ts";
import type { FirmwareConfig } from "../worker/config/vm-config.ts";
import { describeError } from "./report.ts";

/** This module lies at one depth as source and at another in the bundle. */
function packageRoot(folder = dirname(fileURLToPath(import.meta.url))): string {
  const parent = dirname(folder);
  return existsSync(join(folder, "package.json")) || parent === folder ? folder : packageRoot(parent);
}

function locate(firmware: FirmwareConfig, pathOf: (name: string) => string): FirmwareConfig {
  if (firmware.type === "rom") {
    return { ...firmware, file: pathOf(firmware.file) };
  }
  const { code, variables } = firmware;
  return {
    type: "flash",
    code: { ...code, file: pathOf(code.file) },
    variables: variables && { ...variables, file: pathOf(variables.file) },
  };
}

function readManifest(path: string): unknown {
  try {
    return JSON.parse(readFileSync(path, "utf8"));
  } catch (error) {
    const advice = "name firmware with -bios or -pflash, or fetch the default with `npm run guests`";
    throw new UserError(`${path}: ${describeError(error)}; ${advice}`);
  }
}

export function findFirmware(
  named: FirmwareConfig | undefined,
  romFolders: readonly string[],
  guestsFolder = join(packageRoot(), "public", "guests"),
): FirmwareConfig {
  if (!named) {
    const { defaultFirmware } = parseGuestManifest(readManifest(join(guestsFolder, MANIFEST_NAME)));
    return locate(defaultFirmware, (name) => join(guestsFolder, name));
  }
  const folders = named.type === "rom" ? romFolders : [];
  return locate(named, (name) => {
    const candidates = [name, ...folders.map((folder) => join(folder, name))];
    return candidates.find((path) => existsSync(path)) ?? name;
  });
}
