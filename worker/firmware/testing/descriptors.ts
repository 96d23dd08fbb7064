import type { FirmwareDescriptor } from "../descriptor.ts";

export const SECURE = ["requires-smm", "secure-boot"];

/** UEFI for q35, in `code` and `vars.fd`. `changes` may make it invalid. */
export function descriptor(code: string, changes: object = {}): FirmwareDescriptor {
  return {
    description: `Firmware in ${code}`,
    "interface-types": ["uefi"],
    mapping: {
      device: "flash",
      executable: { filename: code, format: "raw" },
      "nvram-template": { filename: "vars.fd", format: "raw" },
    },
    targets: [{ architecture: "x86_64", machines: ["pc-i440fx-*", "pc-q35-*"] }],
    features: [],
    ...changes,
  };
}
