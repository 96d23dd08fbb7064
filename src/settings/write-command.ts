/** Writes a configuration as the QEMU command line that reads back to it. */

import type {
  DeviceConfig,
  DriveConfig,
  ImageConfig,
  PciAddressConfig,
  VmConfig,
} from "../../worker/config/vm-config.ts";
import { type Flag, optionList, type Properties, when } from "./flags.ts";
import { quoteWord } from "./shell-words.ts";
import { platformFlags } from "./write-platform.ts";

const PROGRAM = "qemu-system-x86_64";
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

function machineFlags({ name, board, memoryMiB, cpu, rtc, onReboot }: VmConfig): Flag[] {
  return [
    ...when(Boolean(name), "-name", optionList(undefined, { guest: name })),
    [
      "-machine",
      optionList(board.type, { hpet: board.hpet && undefined, smm: board.smm }),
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
  return [
    ["-kernel", kernel.file],
    ...when(kernel.initrd !== undefined, "-initrd", kernel.initrd ?? ""),
    ...when(kernel.commandLine !== "", "-append", kernel.commandLine),
  ];
}

function deviceFlags(device: DeviceConfig, index: number): Flag[] {
  const id = `drive${index}`;
  if (device.type === "virtio-tablet") {
    const properties = { addr: pciAddress(device.address), iommu_platform: device.iommuPlatform };
    return [["-device", optionList("virtio-tablet-pci", properties)]];
  }
  if (device.type === "virtio-fs") {
    const { tag, folder, readOnly, iommuPlatform } = device;
    const properties = { tag, path: folder, readonly: readOnly || undefined, iommu_platform: iommuPlatform };
    return [["-virtiofs", optionList(undefined, properties)]];
  }
  const { image, bootIndex, serial } = device;
  const properties = { drive: image && id, ...driveProperties(device), bootindex: bootIndex, serial };
  return [
    ...(image ? [drive({ if: "none", id }, image)] : []),
    ["-device", optionList(DRIVE_MODELS[device.type], properties)],
  ];
}

function driveProperties(device: DriveConfig): Properties {
  if (device.type !== "virtio-blk")
    return { bus: device.port === undefined ? undefined : `ide.${device.port}` };
  return {
    addr: pciAddress(device.address),
    logical_block_size: device.logicalBlockSize,
    physical_block_size: device.physicalBlockSize,
    min_io_size: device.minimumIoSize,
    opt_io_size: device.optimalIoSize,
    "disable-legacy": device.disableLegacy,
    "disable-modern": device.disableModern,
    iommu_platform: device.iommuPlatform,
  };
}

function bootFlags({ boot }: VmConfig): Flag[] {
  if (!boot) return [];
  const { order, menu, menuMilliseconds, rebootMilliseconds, strict } = boot;
  const waits = { "splash-time": menuMilliseconds, "reboot-timeout": rebootMilliseconds };
  return [["-boot", optionList(undefined, { order, menu, ...waits, strict })]];
}

function consoleFlags({ display, serialPorts, debugConsole }: VmConfig): Flag[] {
  const channels = Array.from({ length: serialPorts }, (_, port) => (port === 0 ? "stdio" : "null"));
  return [
    ...when(display !== "std", "-vga", display),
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
export function writeCommand(config: VmConfig): string {
  const flags = [
    ...machineFlags(config),
    ...firmwareFlags(config),
    ...platformFlags(config),
    ...kernelFlags(config),
    ...config.devices.flatMap(deviceFlags),
    ...bootFlags(config),
    ...consoleFlags(config),
  ];
  return [PROGRAM, ...flags.map((flag) => flag.map(quoteWord).join(" "))].join(" \\\n  ");
}
