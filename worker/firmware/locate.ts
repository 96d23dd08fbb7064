import type { FirmwareConfig } from "../config/vm-config.ts";

/** The same firmware, with each file's name replaced by where `placeOf` says that it is. */
export function locateFirmware(firmware: FirmwareConfig, placeOf: (name: string) => string): FirmwareConfig {
  if (firmware.type === "rom") {
    return { ...firmware, file: placeOf(firmware.file) };
  }
  const { code, variables } = firmware;
  return {
    type: "flash",
    code: { ...code, file: placeOf(code.file) },
    variables: variables && { ...variables, file: placeOf(variables.file) },
  };
}
