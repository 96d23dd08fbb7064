/** Machines that between them have every device. Their clocks count instructions, so each run repeats. */

import { KIB } from "../../../bus/layout.ts";
import { DISPLAY_TYPES } from "../../../config/display.ts";
import { CARD_MODELS } from "../../../config/network.ts";
import { BOARD_TYPES, type VmConfig, type VmConfigInput } from "../../../config/vm-config.ts";
import { openStoredFolder } from "../../../files/stored/stored-folder.ts";
import { packOf } from "../../../files/testing/fuse-client.ts";
import { testConfig, TestHost } from "../test-host.ts";

export const REPEATABLE = {
  instructionCount: { shift: 0, sleep: false },
  rtc: { base: "2026-01-31T12:00:00Z", clock: "vm" },
} as const;

const DISK = { file: "disk", snapshot: true };

const DEVICES: VmConfigInput["devices"] = [
  { type: "virtio-blk", image: DISK },
  { type: "ata-disk", image: DISK },
  { type: "cdrom", image: { file: "disk" } },
  { type: "ata-disk", image: DISK, controller: "ahci-card" },
  { type: "floppy", image: { file: "floppy", snapshot: true } },
  { type: "virtio-fs", tag: "share", folder: "folder" },
  { type: "virtio-tablet" },
  { type: "virtio-rng" },
  ...CARD_MODELS.map((model) => ({ type: "network-card" as const, model, network: model })),
];

export class FuzzHost extends TestHost {
  constructor() {
    super();
    this.files.disk.forEach((_, index, disk) => (disk[index] = index % 251));
    this.files.floppy = new Uint8Array(360 * KIB).fill(0xf6);
  }

  openFolder() {
    return openStoredFolder(packOf({ a: "alpha" }));
  }
}

/** One for each display adapter, on the boards in turn. */
export const MACHINES: [name: string, config: VmConfig][] = DISPLAY_TYPES.map((display, index) => {
  const type = BOARD_TYPES[index % BOARD_TYPES.length];
  const config = testConfig({
    ...REPEATABLE,
    board: { type },
    display,
    videoMemoryMiB: display === "cirrus" || display === "ramfb" ? undefined : 1,
    devices: DEVICES,
    networks: CARD_MODELS.map((id) => ({ id, restrict: true })),
    ahciCard: {},
    iommu: index === 0 ? {} : undefined,
    firmwareUpdate: index < BOARD_TYPES.length,
    generationId: "324e6eaf-d1d1-4bf6-bf41-b9bb6c91fb87",
    serialPorts: 2,
    debugConsole: {},
  });
  return [`${type} with ${display}`, config];
});
