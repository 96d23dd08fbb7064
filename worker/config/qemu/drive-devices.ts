/** The devices that hold drives, whether `-device` asks for them or a `-drive` implies them. */

import { UserError } from "../../bus/user-error.ts";
import { AHCI_CARD_LAYOUT, ATA_LAYOUTS, type AtaLayout, checkAtaPort, drivesOn } from "../ata-ports.ts";
import { MAXIMUM_BOOT_INDEX } from "../boot-index.ts";
import type { AtaDriveConfig, ImageConfig, VirtioBlkConfig } from "../vm-config.ts";
import { readPciAddress, readVirtioOptions } from "./device-type.ts";
import type { Draft } from "./draft.ts";
import { readGeometry } from "./geometry-options.ts";
import { type OptionList, parseSize } from "./option-list.ts";
import { readPciRom } from "./rom-flags.ts";

/** Where QEMU puts an IDE `-device` that names no bus. */
const DEFAULT_IDE_BUS = 1;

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

function ataLayoutOf({ config }: Draft): AtaLayout {
  return ATA_LAYOUTS[config.board?.type ?? "q35"];
}

function takenPorts(draft: Draft): Set<number | undefined> {
  const drives = drivesOn([...draft.devices, ...draft.implicitDevices], ataLayoutOf(draft));
  return new Set(drives.map((drive) => drive.port));
}

/** The unit asked for, or else the first free one of the bus. A full bus gives a port that is taken. */
function portOnBus(draft: Draft, bus: number, unit: number | undefined): number {
  const { unitsPerBus } = ataLayoutOf(draft);
  if (unit !== undefined && unit >= unitsPerBus) throw new UserError(`unit must be less than ${unitsPerBus}`);
  const ports = Array.from({ length: unitsPerBus }, (_, index) => bus * unitsPerBus + index);
  const taken = takenPorts(draft);
  return unit === undefined ? (ports.find((port) => !taken.has(port)) ?? ports[0]) : ports[unit];
}

export interface AtaPlace {
  readonly port?: number;
  readonly bus?: number;
  readonly unit?: number;
}

function portOf(draft: Draft, { port, bus, unit }: AtaPlace): number {
  const { ports, unitsPerBus } = ataLayoutOf(draft);
  // A SATA port has one unit, so either number names the port.
  const named = unitsPerBus === 1 ? (bus ?? unit ?? port) : port;
  if (named !== undefined) return named;
  if (bus !== undefined || unit !== undefined) return portOnBus(draft, bus ?? 0, unit);
  const taken = takenPorts(draft);
  return Array.from({ length: ports }).findIndex((_, index) => !taken.has(index));
}

/** A `-drive if=ide`. Without a place, it takes the first that no other has. */
export function addAtaDrive(
  draft: Draft,
  type: AtaDriveConfig["type"],
  image: ImageConfig | undefined,
  { id, ...place }: AtaPlace & { id?: string },
): void {
  const layout = ataLayoutOf(draft);
  const port = portOf(draft, place);
  checkAtaPort(layout, port, takenPorts(draft));
  const device = { ...ataDrive(type, image), port };
  const [bus, unit] = [Math.floor(port / layout.unitsPerBus), port % layout.unitsPerBus];
  draft.implicitDevices.push(device);
  draft.driveNames.set(device, { drive: id ?? `ide${bus}-${type === "cdrom" ? "cd" : "hd"}${unit}` });
}

/** A `-drive if=virtio`. */
export function addVirtioDrive(draft: Draft, image: ImageConfig, id: string | undefined): void {
  const index = draft.implicitDevices.filter(({ type }) => type === "virtio-blk").length;
  const device = { type: "virtio-blk", image } as const;
  draft.implicitDevices.push(device);
  draft.driveNames.set(device, { drive: id ?? `virtio${index}` });
}

function addDevice(
  draft: Draft,
  options: OptionList,
  drive: string | undefined,
  model: AtaDriveConfig | VirtioBlkConfig,
): void {
  const device = { ...model, bootIndex: readBootIndex(draft, options), serial: options.string("serial") };
  draft.devices.push(device);
  draft.driveNames.set(device, { drive, device: options.string("id") });
}

function busesOf(name: string, { ports, unitsPerBus }: AtaLayout): string[] {
  return Array.from({ length: ports / unitsPerBus }, (_, bus) => `${name}.${bus}`);
}

function readAtaPlace(draft: Draft, options: OptionList): Pick<AtaDriveConfig, "controller" | "port"> {
  const onBoard = busesOf("ide", ataLayoutOf(draft));
  const onCard = draft.ahciCardId === undefined ? [] : busesOf(draft.ahciCardId, AHCI_CARD_LAYOUT);
  const bus = options.choice("bus", [...onBoard, ...onCard]);
  if (bus !== undefined && onCard.includes(bus)) {
    options.integer("unit", 0, 0);
    return { controller: AHCI_CARD_LAYOUT.controller, port: onCard.indexOf(bus) };
  }
  return { port: readBoardPort(draft, options, bus === undefined ? undefined : onBoard.indexOf(bus)) };
}

function readBoardPort(draft: Draft, options: OptionList, bus: number | undefined): number | undefined {
  const { unitsPerBus } = ataLayoutOf(draft);
  const unit = options.integer("unit", 0, unitsPerBus - 1);
  if (unitsPerBus === 1) return bus;
  const port = portOnBus(draft, bus ?? DEFAULT_IDE_BUS, unit);
  const leftToBoard = bus === undefined && unit === undefined && takenPorts(draft).has(port);
  return leftToBoard ? undefined : port;
}

export function addAhciCard(draft: Draft, options: OptionList): void {
  if (draft.config.ahciCard) throw new UserError("a machine has at most one AHCI card");
  draft.config.ahciCard = { address: readPciAddress(options) };
  draft.ahciCardId = options.string("id");
}

export function addAtaDevice(draft: Draft, options: OptionList, type: AtaDriveConfig["type"]): void {
  const drive = type === "cdrom" ? options.string("drive") : options.required("drive");
  const place = readAtaPlace(draft, options);
  const image = drive === undefined ? undefined : claimDrive(draft, drive);
  addDevice(draft, options, drive, {
    ...ataDrive(type, image),
    ...place,
    ...(type === "ata-disk" && readGeometry(options)),
  });
}

export function addVirtioBlk(draft: Draft, options: OptionList): void {
  const drive = options.required("drive");
  const size = (key: string): number | undefined => options.parsed(key, (text) => parseSize(text, 1));
  addDevice(draft, options, drive, {
    type: "virtio-blk",
    image: requireImage(claimDrive(draft, drive)),
    address: readPciAddress(options),
    rom: readPciRom(options),
    logicalBlockSize: size("logical_block_size"),
    physicalBlockSize: size("physical_block_size"),
    minimumIoSize: size("min_io_size"),
    optimalIoSize: size("opt_io_size"),
    ...readVirtioOptions(options),
  });
}

export function readBootIndex(draft: Draft, options: OptionList): number | undefined {
  const index = options.integer("bootindex", -1, MAXIMUM_BOOT_INDEX) ?? -1;
  if (draft.devices.some((device) => "bootIndex" in device && device.bootIndex === index)) {
    throw new UserError(`bootindex ${index} is given twice`);
  }
  return index < 0 ? undefined : index;
}
