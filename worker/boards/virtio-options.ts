import type { VirtioBlkConfig } from "../config/vm-config.ts";
import type { VirtioPciOptions } from "../devices/virtio/pci.ts";

/** For a device that can have the legacy interface as well as the modern one. */
export function transitionalOptions(
  device: Pick<VirtioBlkConfig, "iommuPlatform" | "disableLegacy" | "disableModern">,
  warn: (message: string) => void,
): VirtioPciOptions {
  const { iommuPlatform, disableLegacy, disableModern } = device;
  return { legacy: !(disableLegacy ?? iommuPlatform), modern: !disableModern, iommuPlatform, warn };
}
