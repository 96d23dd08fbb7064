/** What `-device` knows of a kind of device, and the properties that several kinds share. */

import { UserError } from "../../bus/user-error.ts";
import type { PciAddressConfig, VirtioBlkConfig } from "../vm-config.ts";
import type { Draft } from "./draft.ts";
import type { OptionList } from "./option-list.ts";

const MAXIMUM_PCI_SLOT = 0x1f;

export const VIRTIO_PROPERTIES = "[,disable-legacy=on][,disable-modern=on][,iommu_platform=on]";

export interface DeviceType {
  readonly names: readonly string[];
  /** How `-device help` shows them. */
  readonly properties: string;
  add(draft: Draft, options: OptionList): void;
}

/** `SLOT[.FUNCTION]`, in hexadecimal with or without `0x`. */
function parsePciAddress(text: string): PciAddressConfig {
  const match = /^(?:0x)?([\da-f]{1,2})(?:\.(?:0x)?([0-7]))?$/i.exec(text);
  const slot = Number.parseInt(match?.[1] ?? "", 16);
  if (!(slot <= MAXIMUM_PCI_SLOT)) {
    throw new UserError(`addr must be SLOT[.FUNCTION] in hexadecimal, up to 1f.7, not '${text}'`);
  }
  return { slot, function: Number(match?.[2] ?? 0) };
}

export function readPciAddress(options: OptionList): PciAddressConfig | undefined {
  options.choice("bus", ["pcie.0", "pci.0"]);
  return options.parsed("addr", parsePciAddress);
}

export function readVirtioOptions(
  options: OptionList,
): Pick<VirtioBlkConfig, "disableLegacy" | "disableModern" | "iommuPlatform"> {
  return {
    disableLegacy: options.boolean("disable-legacy"),
    disableModern: options.boolean("disable-modern"),
    iommuPlatform: options.boolean("iommu_platform"),
  };
}
