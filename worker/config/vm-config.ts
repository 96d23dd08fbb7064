/**
 * The description of a machine: plain JSON, so it can be stored, put in a link or sent to a worker. Files are
 * named by strings that the host resolves: paths on the command line, URLs or dropped files in the page.
 * Later versions only add fields and union members, so a stored configuration keeps its meaning.
 */

import * as z from "zod";
import { IMAGE_FORMATS } from "../block/formats.ts";
import { MAXIMUM_RAM, MIB } from "../bus/layout.ts";
import { bootIndexSchema } from "./boot-index.ts";
import { DISPLAY_TYPES, videoMemorySchema } from "./display.ts";
import { FLOPPY_DRIVE_TYPES, FLOPPY_UNITS } from "./floppy.ts";
import { GEOMETRY_FIELDS } from "./geometry.ts";
import { iommuSchema } from "./iommu.ts";
import {
  firmwareDataFiles,
  firmwareItemsSchema,
  httpsCertificatesSchema,
  smbiosSchema,
  uuidSchema,
} from "./firmware-data.ts";
import { CARD_MODELS, macSchema, networksSchema, servedFilesOf } from "./network.ts";
import { parseWith } from "./parse-with.ts";
import { relaySchema } from "./relay.ts";
import { optionRomsSchema, pciRomSchema, romFiles } from "./roms.ts";

export const MINIMUM_MEMORY_MIB = 64;
export const MAXIMUM_MEMORY_MIB = MAXIMUM_RAM / MIB;
export const MEMORY_RULE = `RAM must be from ${MINIMUM_MEMORY_MIB} to ${MAXIMUM_MEMORY_MIB} MiB`;
export const MAXIMUM_CPUS = 8;
export const MAXIMUM_COUNT_SHIFT = 10;
export const MAXIMUM_TSEG_MIB = 0xfff;
export const MAXIMUM_SERIAL_PORTS = 4;
/** `pc` is the i440FX with a PIIX. */
export const BOARD_TYPES = ["q35", "pc"] as const;
export const SATA_PORTS = 6;
export const LONGEST_TAG = 36;
/** SLP_TYP has three bits, and its values 0 and 1 mean S5 and S3. */
export const MINIMUM_S4_TYPE = 2;
export const MAXIMUM_SLEEP_TYPE = 7;
export const BOOT_ORDER = /^[acdn]{1,3}$/;

const fileName = z.string().min(1);

function integer(minimum: number, maximum: number): z.ZodNumber {
  return z.int().min(minimum).max(maximum);
}

/** A file that backs a disk or a flash chip. */
const image = z.strictObject({
  file: fileName,
  /** Recognised by content when absent. */
  format: z.enum(IMAGE_FORMATS).optional(),
  /** `file` names a folder, which the guest sees as a FAT disk. Its writes never reach the folder. */
  fat: z.boolean().optional(),
  /** The guest sees a write-protected medium. */
  readOnly: z.boolean().default(false),
  /** The guest's writes go to an overlay, and the file stays as it is. */
  snapshot: z.boolean().default(false),
});

const board = z.strictObject({
  type: z.enum(BOARD_TYPES).default("q35"),
  /** Without ACPI, firmware is given no tables, and `pc` has no power management. */
  acpi: z.boolean().optional(),
  hpet: z.boolean().default(true),
  /** False has a BIOS copy its screen to COM1. When absent, it does so only if there is no display adapter. */
  graphics: z.boolean().optional(),
  /** System Management Mode, which is there unless this is false. */
  smm: z.boolean().optional(),
  /** Only code in SMM can write to flash. Firmware that is built for SMM needs it, to guard its variables. */
  secureFlash: z.boolean().optional(),
  /** The SMRAM that firmware gets if it asks for more than the real chipset's 8 MiB. 16 when absent. */
  extendedTsegMiB: integer(0, MAXIMUM_TSEG_MIB).optional(),
  /** Whether the guest is offered suspend to RAM, and suspend to disk. Both are, unless false. */
  s3: z.boolean().optional(),
  s4: z.boolean().optional(),
  /** The SLP_TYP that means S4: 2 when absent. */
  s4Type: integer(MINIMUM_S4_TYPE, MAXIMUM_SLEEP_TYPE).optional(),
});

const cpu = z.strictObject({
  model: z.string().default("max"),
  /** CPUID flags, by QEMU's names, turned on or off relative to the model. */
  features: z.record(z.string(), z.boolean()).default({}),
  count: integer(1, MAXIMUM_CPUS).default(1),
  /** `eager` compiles code the first time that it runs. */
  jit: z.enum(["on", "off", "eager"]).default("on"),
});

const firmwareSchema = z.discriminatedUnion("type", [
  /** `code` ends at 4 GiB, with `variables` just below it. A combined image is `code` alone. */
  z.strictObject({ type: z.literal("flash"), code: image, variables: image.optional() }),
  z.strictObject({ type: z.literal("rom"), file: fileName }),
]);

/** A kernel that the firmware loads through fw_cfg. */
const kernelSchema = z.strictObject({
  file: fileName,
  initrd: fileName.optional(),
  /** For a Multiboot kernel, which takes `initrd` as the first of them. */
  modules: z.array(z.strictObject({ file: fileName, arguments: z.string().optional() })).optional(),
  commandLine: z.string().default(""),
});

/** A place on PCI bus 0. A device without one takes the lowest free slot. */
const pciAddress = z.strictObject({ slot: integer(0, 31), function: integer(0, 7).default(0) });

const virtio = {
  address: pciAddress.optional(),
  rom: pciRomSchema.optional(),
  /** The device's DMA goes through the IOMMU, which it otherwise bypasses. It has no legacy interface then. */
  iommuPlatform: z.boolean().optional(),
};

/** Without either, the device has both the legacy and the 1.0 interface. */
const virtioInterfaces = { disableLegacy: z.boolean().optional(), disableModern: z.boolean().optional() };

const drive = {
  /** The firmware tries devices from the lowest index up. */
  bootIndex: bootIndexSchema.optional(),
  serial: z.string().optional(),
};

const blockSize = integer(512, 2 * MIB).optional();

const virtioBlk = z.strictObject({
  type: z.literal("virtio-blk"),
  image,
  ...virtio,
  ...drive,
  /** The topology, in bytes. */
  logicalBlockSize: blockSize,
  physicalBlockSize: blockSize,
  minimumIoSize: integer(0, 0xffff_ffff).optional(),
  optimalIoSize: integer(0, 0xffff_ffff).optional(),
  ...virtioInterfaces,
});

/**
 * A port of the board's own disk controller. A drive without one takes the lowest that is free. On IDE, 0 to 3
 * are the primary master and slave, then the secondary ones.
 */
const ataPort = integer(0, SATA_PORTS - 1).optional();

/** Puts a drive on the machine's `ahciCard`, whose ports `port` then counts. */
const ataController = z.literal("ahci-card").optional();

const ataDisk = z.strictObject({
  type: z.literal("ata-disk"),
  image,
  controller: ataController,
  port: ataPort,
  ...drive,
  ...GEOMETRY_FIELDS,
});

const disc = image.overwrite((given) => ({ ...given, readOnly: true, snapshot: false }));

/** The drive is empty without an image. */
const cdrom = z.strictObject({
  type: z.literal("cdrom"),
  image: disc.optional(),
  controller: ataController,
  port: ataPort,
  ...drive,
});

/** The drive is empty without an image. */
const floppy = z.strictObject({
  type: z.literal("floppy"),
  image: image.optional(),
  /** 0 is A: and 1 is B:. A drive without one takes the lowest that is free. */
  unit: integer(0, FLOPPY_UNITS - 1).optional(),
  /** When absent, the one that suits the image's size. */
  driveType: z.enum(FLOPPY_DRIVE_TYPES).optional(),
  bootIndex: drive.bootIndex,
});

const virtioTablet = z.strictObject({ type: z.literal("virtio-tablet"), ...virtio });

export function isTag(tag: string): boolean {
  return tag !== "" && new TextEncoder().encode(tag).length <= LONGEST_TAG;
}

const virtioFs = z.strictObject({
  type: z.literal("virtio-fs"),
  /** What the guest mounts the folder by. */
  tag: z.string().refine(isTag, `must be 1 to ${LONGEST_TAG} bytes long`),
  folder: fileName,
  readOnly: z.boolean().default(false),
  ...virtio,
});

const virtioRng = z.strictObject({ type: z.literal("virtio-rng"), ...virtio, ...virtioInterfaces });

/** Models other than virtio's always go through the IOMMU, and have one interface. */
const networkCard = z.strictObject({
  type: z.literal("network-card"),
  model: z.enum(CARD_MODELS),
  /** The id of one of `networks`. Without it, the card's frames go nowhere. */
  network: z.string().optional(),
  /** 52:54:00:12:34:56 when absent, counting up for further cards. */
  mac: macSchema.optional(),
  bootIndex: drive.bootIndex,
  ...virtio,
  ...virtioInterfaces,
});

const deviceSchema = z.discriminatedUnion("type", [
  virtioBlk,
  ataDisk,
  cdrom,
  floppy,
  virtioFs,
  virtioTablet,
  virtioRng,
  networkCard,
]);

const rtc = z.strictObject({
  /** `utc`, `localtime`, or the UTC time at power-on as `2026-01-31T12:00:00Z`. */
  base: z.union([z.enum(["utc", "localtime"]), z.iso.datetime()]).default("utc"),
  /** On `vm`, the date stands still while the machine is paused or saved. Otherwise it follows the host's. */
  clock: z.enum(["host", "vm"]).optional(),
});

export const vmConfigSchema = z.strictObject({
  version: z.literal(1).default(1),
  name: z.string().optional(),
  board: board.prefault({}),
  memoryMiB: z.int().min(MINIMUM_MEMORY_MIB, MEMORY_RULE).max(MAXIMUM_MEMORY_MIB, MEMORY_RULE).default(512),
  cpu: cpu.prefault({}),
  firmware: firmwareSchema,
  kernel: kernelSchema.optional(),
  /** The user's own fw_cfg files. */
  firmwareItems: firmwareItemsSchema.optional(),
  /** The authorities that OVMF trusts in an HTTPS boot. */
  httpsCertificates: httpsCertificatesSchema.optional(),
  /** The vmfwupdate device, through which the guest replaces its firmware. */
  firmwareUpdate: z.boolean().optional(),
  smbios: smbiosSchema.optional(),
  uuid: uuidSchema.optional(),
  /** Added to the board in this order. */
  devices: z.array(deviceSchema).default([]),
  /** User-mode networks, each for one card. */
  networks: networksSchema.optional(),
  /** The Wisp server through which a page carries the guest's connections. Without it, a page has only `fetch`. */
  relay: relaySchema.optional(),
  /** QEMU's `-boot`. In `order`, which only a BIOS reads, `a` is the floppy, `c` a disk, `d` a CD and `n` the network. */
  boot: z
    .strictObject({
      order: z.string().regex(BOOT_ORDER).optional(),
      /** The order until the first reset. */
      once: z.string().regex(BOOT_ORDER).optional(),
      menu: z.boolean().optional(),
      menuMilliseconds: integer(0, 0xffff).optional(),
      /** How long a BIOS that has found nothing to boot waits to try again. It never does without this. */
      rebootMilliseconds: integer(0, 0xffff).optional(),
      /** Only devices with a `bootIndex` are tried. */
      strict: z.boolean().optional(),
    })
    .optional(),
  /** Gives q35 a floppy controller even if it has no drive. The pc board always has one. */
  floppyController: z.boolean().optional(),
  /** An AHCI controller in a PCI slot, besides the board's own disk controller. */
  ahciCard: z.strictObject({ address: pciAddress.optional() }).optional(),
  iommu: iommuSchema.optional(),
  display: z.enum([...DISPLAY_TYPES, "none"]).default("std"),
  displayAddress: pciAddress.optional(),
  /** The adapter's own default when absent. */
  videoMemoryMiB: videoMemorySchema.optional(),
  /** The display adapter's VGA BIOS. */
  displayRom: pciRomSchema.optional(),
  optionRoms: optionRomsSchema.optional(),
  /** How many 16550s there are, from COM1 up. The host decides where their bytes go. */
  serialPorts: integer(0, MAXIMUM_SERIAL_PORTS).default(1),
  /** The write-only log port. OVMF and SeaBIOS log to 0x402. */
  debugConsole: z.strictObject({ port: integer(0, 0xffff).default(0x402) }).optional(),
  /** The ports of isa-debug-exit, through which the guest ends the run with a status. */
  debugExit: z.strictObject({ port: integer(0, 0xffff), size: integer(1, 0x1_0000) }).optional(),
  rtc: rtc.prefault({}),
  /** QEMU's `-icount`: each instruction takes 2^`shift` ns. Without `sleep`, a halted guest's time is skipped. */
  instructionCount: z
    .strictObject({ shift: integer(0, MAXIMUM_COUNT_SHIFT), sleep: z.boolean().default(true) })
    .optional(),
  /** Adds a VM generation id. With `auto` it is new each time that the machine is built or restored. */
  generationId: z.union([z.literal("auto"), z.guid()], "must be auto or a GUID").optional(),
  /** What a reset asked for by the guest does. `shutdown` is QEMU's `-no-reboot`. */
  onReboot: z.enum(["reset", "shutdown"]).default("reset"),
});

/** A complete configuration, with every default filled in. */
export type VmConfig = z.output<typeof vmConfigSchema>;
/** A configuration as people write it: only `firmware` is required. */
export type VmConfigInput = z.input<typeof vmConfigSchema>;
export type ImageConfig = z.output<typeof image>;
export type InstructionCountConfig = NonNullable<VmConfig["instructionCount"]>;
export type CpuConfig = VmConfig["cpu"];
export type FirmwareConfig = VmConfig["firmware"];
export type KernelConfig = z.output<typeof kernelSchema>;
export type DeviceConfig = z.output<typeof deviceSchema>;
export type VirtioBlkConfig = z.output<typeof virtioBlk>;
export type NetworkCardConfig = z.output<typeof networkCard>;
export type AtaDiskConfig = z.output<typeof ataDisk>;
export type AtaDriveConfig = z.output<typeof ataDisk | typeof cdrom>;
export type FloppyConfig = z.output<typeof floppy>;
export type RemovableDriveConfig = z.output<typeof cdrom | typeof floppy>;
export type DriveConfig = VirtioBlkConfig | AtaDriveConfig | FloppyConfig;
export type PciAddressConfig = z.output<typeof pciAddress>;

/** Checks a configuration and fills in its defaults. The error names the first field that is wrong. */
export function parseVmConfig(input: unknown): VmConfig {
  return parseWith(vmConfigSchema, input, "configuration");
}

export function isAtaDrive(device: DeviceConfig): device is AtaDriveConfig {
  return device.type === "ata-disk" || device.type === "cdrom";
}

export function isDrive(device: DeviceConfig): device is DriveConfig {
  return device.type === "virtio-blk" || device.type === "floppy" || isAtaDrive(device);
}

export function isRemovable(device: DeviceConfig): device is RemovableDriveConfig {
  return device.type === "cdrom" || device.type === "floppy";
}

export function imageOf(device: DeviceConfig): ImageConfig | undefined {
  return isDrive(device) ? device.image : undefined;
}

/** The flash image that holds the UEFI variables: VARS, or a combined image. A ROM has none. */
export function variableImageOf({ firmware }: VmConfig): ImageConfig | undefined {
  return firmware.type === "flash" ? (firmware.variables ?? firmware.code) : undefined;
}

export function kernelFiles({ kernel }: VmConfig): string[] {
  const modules = kernel?.modules?.map(({ file }) => file) ?? [];
  return [kernel?.file, kernel?.initrd, ...modules].filter((name) => name !== undefined);
}

/** Every file and folder that a configuration names, once each. */
export function filesOf(config: VmConfig): string[] {
  const { firmware, devices } = config;
  const firmwareFiles =
    firmware.type === "rom" ? [firmware.file] : [firmware.code.file, firmware.variables?.file];
  const disks = devices.map((device) =>
    device.type === "virtio-fs" ? device.folder : imageOf(device)?.file,
  );
  const names = [
    ...firmwareFiles,
    ...kernelFiles(config),
    ...disks,
    ...firmwareDataFiles(config),
    ...romFiles(config),
    ...(config.networks ?? []).flatMap(servedFilesOf),
  ];
  return [...new Set(names.filter((name) => name !== undefined))];
}
