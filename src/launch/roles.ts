/** What a file is used as. The configuration alone says so. */

import { SECTOR_SIZE } from "../../worker/block/disk.ts";
import { servedFilesOf } from "../../worker/config/network.ts";
import { type DeviceConfig, isDrive, type VmConfig } from "../../worker/config/vm-config.ts";
import { sizeOf } from "./launch.ts";
import type { Item } from "./recognise.ts";

export const ROLE_NAMES = {
  disk: "Disk (virtio)",
  "sata-disk": "Disk (SATA or IDE)",
  floppy: "Floppy",
  "cd-rom": "CD-ROM",
  "shared-folder": "Shared folder (virtio-fs)",
  "fat-disk": "Folder as a FAT disk",
  "network-file": "Network boot",
  "network-folder": "Network boot (folder)",
  kernel: "Kernel or EFI application",
  initrd: "Initrd",
  module: "Multiboot module",
  firmware: "Firmware in one image",
  "firmware-code": "Firmware code",
  "firmware-variables": "Variable store",
  rom: "Firmware ROM",
  "option-rom": "Option ROM",
  "display-rom": "VGA BIOS",
  "firmware-item": "fw_cfg item",
  "oem-string": "SMBIOS OEM string",
  certificate: "Certificate for HTTPS boot",
  spare: "Backing file, or unused",
} as const;

export type Role = keyof typeof ROLE_NAMES;
export type DriveRole = "disk" | "sata-disk" | "cd-rom" | "floppy" | "fat-disk";

export const FIRMWARE_ROLES: readonly Role[] = ["firmware", "rom", "firmware-code", "firmware-variables"];
const DRIVE_ROLES = {
  "virtio-blk": "disk",
  "ata-disk": "sata-disk",
  cdrom: "cd-rom",
  floppy: "floppy",
} as const;

export function isDriveRole(role: Role): role is DriveRole {
  return role === "fat-disk" || Object.values<Role>(DRIVE_ROLES).includes(role);
}

export function isFolderRole(role: Role): boolean {
  return role === "shared-folder" || role === "fat-disk" || role === "network-folder";
}

export function isServedRole(role: Role): boolean {
  return role === "network-file" || role === "network-folder";
}

/** The guest gets such a file byte for byte, whatever it holds. */
export function isDataRole(role: Role): boolean {
  return (
    role === "firmware-item" || role === "oem-string" || role === "certificate" || role === "network-file"
  );
}

/** It was taken for a disk only for want of any signature, and is not even made of whole sectors. */
export function isOfNoKnownKind(item: Item): boolean {
  return item.role === "disk" && item.format === "raw" && (sizeOf(item) ?? 0) % SECTOR_SIZE !== 0;
}

export function driveOf(device: DeviceConfig): { key: string; role: DriveRole } | undefined {
  return isDrive(device) && device.image
    ? { key: device.image.file, role: device.image.fat ? "fat-disk" : DRIVE_ROLES[device.type] }
    : undefined;
}

/** The place in the boot order behind all of `devices`. Boot index 0 is the kernel's. */
export function nextBootIndex(devices: readonly DeviceConfig[]): number {
  return 1 + Math.max(0, ...devices.map((device) => ("bootIndex" in device && device.bootIndex) || 0));
}

export function roleOf(config: VmConfig, key: string): Role {
  const { firmware, kernel, devices, firmwareItems, smbios, optionRoms, displayRom } = config;
  if (firmware.type === "rom") {
    if (firmware.file === key) return "rom";
  } else if (firmware.code.file === key) {
    return firmware.variables ? "firmware-code" : "firmware";
  } else if (firmware.variables?.file === key) {
    return "firmware-variables";
  }
  if (kernel?.file === key) return "kernel";
  if (kernel?.initrd === key) return "initrd";
  if (kernel?.modules?.some(({ file }) => file === key)) return "module";
  if (optionRoms?.some(({ file }) => file === key)) return "option-rom";
  if (displayRom && displayRom.file === key) return "display-rom";
  if (devices.some((device) => device.type === "virtio-fs" && device.folder === key)) return "shared-folder";
  const drive = devices.map(driveOf).find((candidate) => candidate?.key === key);
  if (drive) return drive.role;
  const network = config.networks?.find((candidate) => servedFilesOf(candidate).includes(key));
  if (network) {
    return network.served?.some((entry) => "file" in entry && entry.file === key)
      ? "network-file"
      : "network-folder";
  }
  if (config.httpsCertificates?.some(({ file }) => file === key)) return "certificate";
  if (firmwareItems?.some(({ file }) => file === key)) return "firmware-item";
  return smbios?.oemStrings?.some((string) => "file" in string && string.file === key)
    ? "oem-string"
    : "spare";
}

/** The roles that no other file can have once one has `role`. */
export function rivalsOf(role: Role): readonly Role[] {
  switch (role) {
    case "firmware":
    case "rom":
      return FIRMWARE_ROLES;
    case "firmware-code":
    case "firmware-variables":
      return ["firmware", "rom", role];
    case "kernel":
    case "initrd":
    case "display-rom":
      return [role];
    default:
      return [];
  }
}
