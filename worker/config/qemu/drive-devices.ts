/** The devices that hold drives, whether `-device` asks for them or a `-drive` implies them. */

import { UserError } from "../../bus/user-error.ts";
import {
  type AtaDriveConfig,
  type DriveConfig,
  type ImageConfig,
  isAtaDrive,
  isDrive,
  SATA_PORTS,
  type VirtioBlkConfig,
} from "../vm-config.ts";
import type { Draft } from "./draft.ts";
import { type OptionList, parseChoice, parseSize } from "./option-list.ts";
import { readPciRom } from "./rom-flags.ts";

const MAXIMUM_BOOT_INDEX = 0x7fff_ffff;
const ATA_BUSES = Array.from({ length: SATA_PORTS }, (_, port) => `ide.${port}`);

export function requireImage(image: ImageConfig | undefined): ImageConfig {
  if (!image) throw new UserError("file= is missing, and only a CD-ROM drive can be empty");
  return image;
}

/** Takes a drive with `if=none` for a device. */
export function claimDrive(draft: Draft, id: string): ImageConfig | undefined {
  if (!draft.unclaimedDrives.has(id)) throw new UserError(`no unused -drive has if=none,id=${id}`);
  const image = draft.unclaimedDrives.get(id);
  draft.unclaimedDrives.delete(id);
  return image;
}

function ataDrive(type: AtaDriveConfig["type"], image: ImageConfig | undefined): AtaDriveConfig {
  return type === "cdrom" ? { type, image } : { type, image: requireImage(image) };
}

/** A `-drive if=ide`. Without `port`, it takes the first that no other has. */
export function addAtaDrive(
  draft: Draft,
  type: AtaDriveConfig["type"],
  image: ImageConfig | undefined,
  { port: wanted, id }: { port?: number; id?: string },
): void {
  const taken = new Set(draft.implicitDevices.filter(isAtaDrive).map((drive) => drive.port));
  const port = wanted ?? ATA_BUSES.findIndex((_, index) => !taken.has(index));
  if (port < 0 || port >= SATA_PORTS) throw new UserError(`the board has SATA ports 0 to ${SATA_PORTS - 1}`);
  if (taken.has(port)) throw new UserError(`SATA port ${port} is given two drives`);
  const device = { ...ataDrive(type, image), port };
  draft.implicitDevices.push(device);
  draft.driveNames.set(device, { drive: id ?? `ide${port}-${type === "cdrom" ? "cd" : "hd"}0` });
}

/** A `-drive if=virtio`. */
export function addVirtioDrive(draft: Draft, image: ImageConfig, id: string | undefined): void {
  const index = draft.implicitDevices.filter(({ type }) => type === "virtio-blk").length;
  const device = { type: "virtio-blk", image } as const;
  draft.implicitDevices.push(device);
  draft.driveNames.set(device, { drive: id ?? `virtio${index}` });
}

function addDevice(draft: Draft, options: OptionList, drive: string | undefined, model: DriveConfig): void {
  const index = options.integer("bootindex", -1, MAXIMUM_BOOT_INDEX) ?? -1;
  if (draft.devices.filter(isDrive).some(({ bootIndex }) => bootIndex === index)) {
    throw new UserError(`bootindex ${index} is given twice`);
  }
  const device = { ...model, bootIndex: index < 0 ? undefined : index, serial: options.string("serial") };
  draft.devices.push(device);
  draft.driveNames.set(device, { drive, device: options.string("id") });
}

export function addAtaDevice(draft: Draft, options: OptionList, type: AtaDriveConfig["type"]): void {
  const drive = type === "cdrom" ? options.string("drive") : options.required("drive");
  const port = options.parsed("bus", (bus) => ATA_BUSES.indexOf(parseChoice("bus", bus, ATA_BUSES)));
  options.choice("unit", ["0"]);
  const image = drive === undefined ? undefined : claimDrive(draft, drive);
  addDevice(draft, options, drive, { ...ataDrive(type, image), port });
}

export function addVirtioBlk(draft: Draft, options: OptionList, address: VirtioBlkConfig["address"]): void {
  const drive = options.required("drive");
  const size = (key: string): number | undefined => options.parsed(key, (text) => parseSize(text, 1));
  addDevice(draft, options, drive, {
    type: "virtio-blk",
    image: requireImage(claimDrive(draft, drive)),
    address,
    rom: readPciRom(options),
    logicalBlockSize: size("logical_block_size"),
    physicalBlockSize: size("physical_block_size"),
    minimumIoSize: size("min_io_size"),
    optimalIoSize: size("opt_io_size"),
    disableLegacy: options.boolean("disable-legacy"),
    disableModern: options.boolean("disable-modern"),
    iommuPlatform: options.boolean("iommu_platform"),
  });
}
