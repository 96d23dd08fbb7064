/** Writes a configuration as the QEMU command line that reads back to it. */

import { MIB } from "../../worker/bus/layout.ts";
import { AHCI_CARD_LAYOUT, ATA_LAYOUTS, ataPortsOf, drivesOn } from "../../worker/config/ata-ports.ts";
import { DISPLAY_DEVICE_NAMES, VGA_TYPES } from "../../worker/config/display.ts";
import type { GeometryConfig } from "../../worker/config/geometry.ts";
import { initrdArgumentOf } from "../../worker/config/qemu/module-list.ts";
import {
  type AtaDriveConfig,
  type DeviceConfig,
  type DriveConfig,
  type FloppyConfig,
  type ImageConfig,
  type PciAddressConfig,
  type VmConfig,
} from "../../worker/config/vm-config.ts";
import { floppiesByUnit } from "../../worker/config/floppy-units.ts";
import { type Flag, optionList, type Properties, unlessBlank, when } from "./flags.ts";
import { quoteWord } from "./shell-words.ts";
import { cardFlag, networkFlags } from "./write-network.ts";
import { platformFlags, romProperties } from "./write-platform.ts";

const PROGRAM = "qemu-system-x86_64";
const AHCI_CARD_ID = "ahci";
const DRIVE_MODELS = { "virtio-blk": "virtio-blk-pci", "ata-disk": "ide-hd", cdrom: "ide-cd" } as const;

function drive(placement: Properties, { file, fat, format, readOnly, snapshot }: ImageConfig): Flag {
  const access = { readonly: readOnly || undefined, snapshot: snapshot || undefined };
  return [
    "-drive",
    optionList(undefined, { ...placement, format, ...access, file: fat ? `fat:${file}` : file }),
  ];
}

function pciAddress(address: PciAddressConfig | undefined): string | undefined {
  return address && `${address.slot.toString(16)}.${address.function}`;
}

function machineFlags({ name, board, memoryMiB, cpu, rtc, instructionCount, onReboot }: VmConfig): Flag[] {
  return [
    ...when(Boolean(name), "-name", optionList(undefined, { guest: name })),
    [
      "-machine",
      optionList(board.type, {
        hpet: board.hpet && undefined,
        smm: board.smm,
        acpi: board.acpi,
        graphics: board.graphics,
      }),
      "-m",
      `${memoryMiB}M`,
      "-cpu",
      optionList(cpu.model, cpu.features),
      ...(cpu.count > 1 ? ["-smp", String(cpu.count)] : []),
    ],
    ...when(cpu.jit !== "on", "-jit", cpu.jit),
    ...when(
      rtc.base !== "utc" || rtc.clock !== undefined,
      "-rtc",
      optionList(undefined, { base: rtc.base.replace(/Z$/, ""), clock: rtc.clock }),
    ),
    ...when(instructionCount !== undefined, "-icount", optionList(undefined, { ...instructionCount })),
    ...when(onReboot === "shutdown", "-no-reboot"),
  ];
}

function firmwareFlags({ firmware }: VmConfig): Flag[] {
  if (firmware.type === "rom") return [["-bios", firmware.file]];
  return [firmware.code, firmware.variables].flatMap((image) =>
    image ? [drive({ if: "pflash" }, image)] : [],
  );
}

function kernelFlags({ kernel }: VmConfig): Flag[] {
  if (!kernel) return [];
  const initrd = initrdArgumentOf(kernel);
  return [
    ["-kernel", kernel.file],
    ...when(initrd !== undefined, "-initrd", initrd ?? ""),
    ...when(kernel.commandLine !== "", "-append", kernel.commandLine),
  ];
}

function deviceFlags(device: DeviceConfig, index: number, config: VmConfig): Flag[] {
  const id = `drive${index}`;
  if (device.type === "network-card" || device.type === "virtio-rng") {
    return [cardFlag(device, pciAddress(device.address))];
  }
  if (device.type === "virtio-tablet") {
    const properties = {
      addr: pciAddress(device.address),
      iommu_platform: device.iommuPlatform,
      ...romProperties(device.rom),
    };
    return [["-device", optionList("virtio-tablet-pci", properties)]];
  }
  if (device.type === "virtio-fs") {
    const { tag, folder, readOnly, iommuPlatform } = device;
    const properties = { tag, path: folder, readonly: readOnly || undefined, iommu_platform: iommuPlatform };
    return [["-virtiofs", optionList(undefined, properties)]];
  }
  if (device.type === "floppy") return floppyFlags(device, id, config);
  const { image, bootIndex, serial } = device;
  const properties = { drive: image && id, ...driveProperties(device, config), bootindex: bootIndex, serial };
  return [
    ...(image ? [drive({ if: "none", id }, image)] : []),
    ["-device", optionList(DRIVE_MODELS[device.type], properties)],
  ];
}

function floppyFlags(device: FloppyConfig, id: string, config: VmConfig): Flag[] {
  const { image, bootIndex, driveType } = device;
  const unit = floppiesByUnit(config).indexOf(device);
  return [
    ...(image ? [drive({ if: "none", id }, image)] : []),
    ["-device", optionList("floppy", { drive: image && id, unit, "drive-type": driveType })],
    ...when(bootIndex !== undefined, "-global", `isa-fdc.bootindex${"AB"[unit]}=${bootIndex}`),
  ];
}

/** QEMU's q35 has no floppy controller unless asked. */
function floppyControllerFlags({ board, devices, floppyController }: VmConfig): Flag[] {
  const isNeeded = floppyController === true || devices.some(({ type }) => type === "floppy");
  return when(isNeeded && board.type !== "pc", "-device", "isa-fdc");
}

function geometryProperties(prefix: string, geometry: GeometryConfig | undefined): Properties {
  return {
    [`${prefix}cyls`]: geometry?.cylinders,
    [`${prefix}heads`]: geometry?.heads,
    [`${prefix}secs`]: geometry?.sectorsPerTrack,
  };
}

/** On IDE, QEMU would put a drive that names no place on the second bus, so the board's choice is written out. */
function ataPlace(device: AtaDriveConfig, { board, devices }: VmConfig): Properties {
  if (device.controller)
    return { bus: `${AHCI_CARD_ID}.${ataPortsOf(devices, AHCI_CARD_LAYOUT).get(device)}` };
  const layout = ATA_LAYOUTS[board.type];
  const { unitsPerBus } = layout;
  if (unitsPerBus === 1) return { bus: device.port === undefined ? undefined : `ide.${device.port}` };
  const drives = drivesOn(devices, layout);
  const free = drives.map((_, port) => port).filter((port) => drives.every((other) => other.port !== port));
  const port = device.port ?? free[drives.filter((other) => other.port === undefined).indexOf(device)];
  return { bus: `ide.${Math.floor(port / unitsPerBus)}`, unit: port % unitsPerBus };
}

function driveProperties(device: Exclude<DriveConfig, FloppyConfig>, config: VmConfig): Properties {
  if (device.type === "cdrom") return ataPlace(device, config);
  if (device.type === "ata-disk") {
    return {
      ...ataPlace(device, config),
      ...geometryProperties("", device.geometry),
      "bios-chs-trans": device.translation,
      ...geometryProperties("l", device.biosGeometry),
    };
  }
  return {
    addr: pciAddress(device.address),
    logical_block_size: device.logicalBlockSize,
    physical_block_size: device.physicalBlockSize,
    min_io_size: device.minimumIoSize,
    opt_io_size: device.optimalIoSize,
    "disable-legacy": device.disableLegacy,
    "disable-modern": device.disableModern,
    iommu_platform: device.iommuPlatform,
    ...romProperties(device.rom),
  };
}

function ahciCardFlags({ ahciCard }: VmConfig): Flag[] {
  const properties = { id: AHCI_CARD_ID, addr: pciAddress(ahciCard?.address) };
  return when(ahciCard !== undefined, "-device", optionList("ahci", properties));
}

function bootFlags({ boot }: VmConfig): Flag[] {
  if (!boot) return [];
  const { order, once, menu, menuMilliseconds, rebootMilliseconds, strict } = boot;
  const waits = { "splash-time": menuMilliseconds, "reboot-timeout": rebootMilliseconds };
  return [["-boot", optionList(undefined, { order, once, menu, ...waits, strict })]];
}

function displayFlags({ display, displayAddress, displayRom, videoMemoryMiB }: VmConfig): Flag[] {
  if (display === "none") return [["-vga", "none"]];
  const memory =
    display === "bochs-display"
      ? { vgamem: videoMemoryMiB && videoMemoryMiB * MIB }
      : { vgamem_mb: videoMemoryMiB };
  const properties = { addr: pciAddress(displayAddress), ...memory, ...romProperties(displayRom) };
  if (!unlessBlank(properties) && VGA_TYPES.some((type) => type === display)) {
    return when(display !== "std", "-vga", display);
  }
  return [["-vga", "none", "-device", optionList(DISPLAY_DEVICE_NAMES[display], properties)]];
}

function consoleFlags({ serialPorts, debugConsole }: VmConfig): Flag[] {
  const channels = Array.from({ length: serialPorts }, (_, port) => (port === 0 ? "stdio" : "null"));
  return [
    (serialPorts > 0 ? channels : ["none"]).flatMap((channel) => ["-serial", channel]),
    ...(debugConsole
      ? [
          [
            "-debugcon",
            "file:debug.log",
            "-global",
            `isa-debugcon.iobase=0x${debugConsole.port.toString(16)}`,
          ],
        ]
      : []),
  ];
}

/** For a POSIX shell, over several lines. */
export function writeCommand(config: VmConfig, startPaused = false): string {
  const flags = [
    ...machineFlags(config),
    ...firmwareFlags(config),
    ...platformFlags(config),
    ...kernelFlags(config),
    ...floppyControllerFlags(config),
    ...ahciCardFlags(config),
    ...networkFlags(config),
    ...config.devices.flatMap((device, index) => deviceFlags(device, index, config)),
    ...bootFlags(config),
    ...displayFlags(config),
    ...consoleFlags(config),
    ...when(startPaused, "-S"),
  ];
  return [PROGRAM, ...flags.map((flag) => flag.map(quoteWord).join(" "))].join(" \\\n  ");
}
