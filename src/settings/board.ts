/** Moves a machine from one board to the other. */

import { type DeviceConfig, isAtaDrive, type VmConfig } from "../../worker/config/vm-config.ts";

export type BoardType = VmConfig["board"]["type"];

export const BOARD_NAMES: Record<BoardType, string> = { q35: "q35, with SATA", pc: "pc (i440FX), with IDE" };

function moved(device: DeviceConfig): DeviceConfig {
  if (isAtaDrive(device)) return { ...device, port: undefined };
  return "iommuPlatform" in device ? { ...device, iommuPlatform: undefined } : device;
}

/** Drives find new ports, and what only one board has is left behind. */
export function onBoard(config: VmConfig, type: BoardType): VmConfig {
  if (config.board.type === type) return config;
  return {
    ...config,
    board: { ...config.board, type, secureFlash: undefined, extendedTsegMiB: undefined },
    iommu: undefined,
    displayAddress: undefined,
    devices: config.devices.map(moved),
  };
}
