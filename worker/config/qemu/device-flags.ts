/** `-device`, `-global` and the flags that choose built-in devices. */

import { UserError } from "../../bus/user-error.ts";
import { VGA_TYPES } from "../display.ts";
import { MAXIMUM_TSEG_MIB } from "../vm-config.ts";
import { connect, setDebugConsole } from "./console-flags.ts";
import { type DeviceType, readPciAddress, VIRTIO_PROPERTIES } from "./device-type.ts";
import { DISPLAY_DEVICES } from "./display-devices.ts";
import type { Draft } from "./draft.ts";
import { addAhciCard, addAtaDevice, addVirtioBlk } from "./drive-devices.ts";
import { asksForHelp, type Flag } from "./flag.ts";
import { addFloppyController, addFloppyDevice, FLOPPY_GLOBALS } from "./floppy-flags.ts";
import { GEOMETRY_PROPERTIES } from "./geometry-options.ts";
import { addIommu, IOMMU_PROPERTIES } from "./iommu-device.ts";
import { NETWORK_DEVICES } from "./network-flags.ts";
import { parseBoolean, parseChoice, parseInteger, readOptions } from "./option-list.ts";
import { addGenerationId, sleepGlobals } from "./power-flags.ts";
import { RANDOM_DEVICE } from "./random-device.ts";
import { readPciRom, ROM_PROPERTIES } from "./rom-flags.ts";

const MAXIMUM_PORT = 0xffff;
const DEBUG_EXIT = { port: 0x501, size: 2 } as const;

const DEVICE_TYPES: DeviceType[] = [
  {
    names: ["virtio-blk-pci", "virtio-blk"],
    properties:
      "drive=ID[,addr=SLOT[.FUNCTION]][,bootindex=N][,serial=TEXT][,logical_block_size=N][,physical_block_size=N]" +
      "[,min_io_size=N][,opt_io_size=N]" +
      VIRTIO_PROPERTIES +
      ROM_PROPERTIES,
    add: addVirtioBlk,
  },
  {
    names: ["ahci", "ich9-ahci"],
    properties: "id=ID[,addr=SLOT[.FUNCTION]]",
    add: addAhciCard,
  },
  {
    names: ["ide-hd"],
    properties: `drive=ID[,bus=ide.N][,unit=N][,bootindex=N][,serial=TEXT]${GEOMETRY_PROPERTIES}`,
    add: (draft, options) => addAtaDevice(draft, options, "ata-disk"),
  },
  {
    names: ["ide-cd"],
    properties: "[drive=ID][,bus=ide.N][,unit=N][,bootindex=N][,serial=TEXT]",
    add: (draft, options) => addAtaDevice(draft, options, "cdrom"),
  },
  { names: ["isa-fdc"], properties: "[bootindexA=N][,bootindexB=N]", add: addFloppyController },
  {
    names: ["floppy"],
    properties: "[drive=ID][,unit=0|1][,drive-type=auto|144|288|120]",
    add: addFloppyDevice,
  },
  {
    names: ["virtio-tablet-pci", "virtio-tablet"],
    properties: `[addr=SLOT[.FUNCTION]][,iommu_platform=on]${ROM_PROPERTIES}`,
    add(draft, options) {
      const iommuPlatform = options.boolean("iommu_platform");
      draft.devices.push({
        type: "virtio-tablet",
        address: readPciAddress(options),
        rom: readPciRom(options),
        iommuPlatform,
      });
    },
  },
  { names: ["intel-iommu"], properties: IOMMU_PROPERTIES, add: addIommu },
  {
    names: ["isa-debugcon"],
    properties: "chardev=ID[,iobase=PORT]",
    add(draft, options) {
      setDebugConsole(draft, connect(draft, `chardev:${options.required("chardev")}`));
      draft.debugPort = options.integer("iobase", 0, MAXIMUM_PORT) ?? draft.debugPort;
    },
  },
  {
    names: ["isa-debug-exit"],
    properties: "[iobase=PORT][,iosize=N]",
    add(draft, options) {
      const port = options.integer("iobase", 0, MAXIMUM_PORT) ?? DEBUG_EXIT.port;
      const size = options.integer("iosize", 1, MAXIMUM_PORT + 1 - port) ?? DEBUG_EXIT.size;
      draft.config.debugExit = { port, size };
    },
  },
  { names: ["vmgenid"], properties: "[guid=auto|GUID]", add: addGenerationId },
  {
    names: ["vmfwupdate"],
    properties: "",
    add(draft) {
      if (draft.config.firmwareUpdate) throw new UserError("a machine has at most one vmfwupdate device");
      draft.config.firmwareUpdate = true;
    },
  },
  ...DISPLAY_DEVICES,
  ...NETWORK_DEVICES,
  RANDOM_DEVICE,
];

function describeDevices(types: DeviceType[]): string {
  return types.map(({ names, properties }) => [names[0], properties].filter(Boolean).join(",")).join("\n");
}

function applyDevice(draft: Draft, text: string): void {
  readOptions(text, "driver", (options) => {
    const name = options.required("driver");
    const type = DEVICE_TYPES.find(({ names }) => names.includes(name));
    if (asksForHelp(name) || (type && options.boolean("help"))) {
      draft.listing = describeDevices(type ? [type] : DEVICE_TYPES);
    } else if (type) {
      type.add(draft, options);
      options.string("id");
    } else {
      throw new UserError(`unknown device '${name}' (-device help lists them)`);
    }
  });
}

/** By `DRIVER.PROPERTY`. A property of something that the board lacks is accepted where it turns that off. */
const GLOBALS = new Map<string, (draft: Draft, value: string) => void>([
  [
    "isa-debugcon.iobase",
    (draft, value) => (draft.debugPort = parseInteger("iobase", value, 0, MAXIMUM_PORT)),
  ],
  ...FLOPPY_GLOBALS,
  ...sleepGlobals("ICH9-LPC"),
  ...sleepGlobals("PIIX4_PM"),
  [
    "cfi.pflash01.secure",
    (draft, value) => {
      const secureFlash = parseBoolean("secure", value) ? true : undefined;
      draft.config.board = { ...draft.config.board, secureFlash };
    },
  ],
  [
    "mch.extended-tseg-mbytes",
    (draft, value) => {
      const extendedTsegMiB = parseInteger("extended-tseg-mbytes", value, 0, MAXIMUM_TSEG_MIB);
      draft.config.board = { ...draft.config.board, extendedTsegMiB };
    },
  ],
]);

function parseGlobal(text: string): [name: string, value: string] {
  const short = /^([^=,][^=,.]*\.[^=,]+)=(.*)$/s.exec(text);
  if (short) {
    return [short[1], short[2]];
  }
  return readOptions(text, undefined, (options) => [
    `${options.required("driver")}.${options.required("property")}`,
    options.required("value"),
  ]);
}

function applyGlobal(draft: Draft, text: string): void {
  const [name, value] = parseGlobal(text);
  const set = GLOBALS.get(name);
  if (!set) {
    throw new UserError(`unknown property '${name}'`);
  }
  set(draft, value);
}

export const DEVICE_FLAGS: Flag[] = [
  {
    names: ["device"],
    argument: "NAME[,PROPERTY=VALUE]...",
    help: "add a device; -device help lists them",
    apply: applyDevice,
  },
  {
    names: ["global"],
    argument: "DRIVER.PROPERTY=VALUE",
    help: "set a property, such as isa-debugcon.iobase=0x402",
    stage: "defaults",
    apply: applyGlobal,
  },
  {
    names: ["vga"],
    argument: "std|cirrus|vmware|qxl|none",
    help: "the display adapter",
    stage: "backends",
    apply: (draft, text) => (draft.config.display = parseChoice("adapter", text, [...VGA_TYPES, "none"])),
  },
  {
    names: ["nodefaults"],
    help: "no display adapter or serial port unless asked for",
    stage: "defaults",
    apply(draft) {
      draft.config.display = "none";
      draft.defaultSerial = "absent";
    },
  },
];
