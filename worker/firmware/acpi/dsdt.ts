/** The namespace: every device that an OS cannot find by probing. */

import { FW_CFG_PORTS } from "../../devices/fw-cfg.ts";
import { HPET_SIZE } from "../../devices/timers/hpet.ts";
import type { AddressRange, BoardDescription, ChipsetSettings } from "../description.ts";
import { sleepObjects } from "../sleep-states.ts";
import * as aml from "./aml.ts";
import type { Aml } from "./aml.ts";
import { floppyController } from "./floppy.ts";
import { ISA_BRIDGE, interruptLinks, interruptModel, routeRegisters, routingTable } from "./pci-routing.ts";
import { between, pciMemoryWindows } from "./pci-windows.ts";
import { busWindow, fixedMemory, io, ioWindow, irq, memoryWindow, resourceTemplate } from "./resources.ts";

const PCI_CONFIG_PORTS = { start: 0xcf8, size: 8 };
const STATUS_HIDDEN_FROM_USER = 0x0b;

function plugAndPlay(path: string, id: string, resources: readonly Aml[], ...more: readonly Aml[]): Aml {
  return aml.device(
    path,
    aml.name("_HID", aml.eisaId(id)),
    aml.name("_CRS", resourceTemplate(...resources)),
    ...more,
  );
}

function isaBridge({ pciRouting, serialPorts, floppies }: BoardDescription): Aml {
  const { router } = pciRouting;
  return aml.device(
    ISA_BRIDGE,
    aml.name("_ADR", (router.slot << 16) | router.function),
    routeRegisters(pciRouting),
    plugAndPlay("KBD", "PNP0303", [io(0x60, 1), io(0x64, 1), irq(1)]),
    plugAndPlay("MOU", "PNP0F13", [irq(12)]),
    plugAndPlay("RTC", "PNP0B00", [io(0x70, 8), irq(8)]),
    floppies ? floppyController(floppies) : [],
    ...serialPorts.map((serial, index) =>
      plugAndPlay(
        `COM${index + 1}`,
        "PNP0501",
        [io(serial.port, 8), irq(serial.irq)],
        aml.name("_UID", index + 1),
      ),
    ),
  );
}

function fwCfg(): Aml {
  return aml.device(
    "FWCF",
    aml.name("_HID", aml.string("QEMU0002")),
    aml.name("_STA", STATUS_HIDDEN_FROM_USER),
    aml.name("_CRS", resourceTemplate(io(FW_CFG_PORTS.start, FW_CFG_PORTS.size))),
  );
}

/** PCI Firmware 3.0, section 4.5: the OS may take over any PCI Express feature that it asks for. */
function operatingSystemCapabilities(): Aml {
  const hostBridgeUuid = "33db4d5b-1ff7-401c-9657-7441c03dd766";
  const grantable = 0x1f;
  const [uuid, revision, capabilities] = [aml.arg(0), aml.arg(1), aml.arg(3)];
  const failure = { uuid: 1 << 2, revision: 1 << 3, masked: 1 << 4 };
  const report = (bit: number): Aml => aml.assign("STAT", aml.or("STAT", bit));
  return aml.method(
    "_OSC",
    4,
    aml.createDWordField(capabilities, 0, "STAT"),
    aml.ifThen(
      aml.equal(uuid, aml.toUuid(hostBridgeUuid)),
      aml.createDWordField(capabilities, 8, "CTRL"),
      aml.assign(aml.local(0), aml.and("CTRL", grantable)),
      aml.ifThen(aml.notEqual(revision, 1), report(failure.revision)),
      aml.ifThen(aml.notEqual("CTRL", aml.local(0)), report(failure.masked)),
      aml.assign("CTRL", aml.local(0)),
    ),
    aml.otherwise(report(failure.uuid)),
    aml.returns(capabilities),
  );
}

function hostBridge(board: BoardDescription, settings: ChipsetSettings): Aml {
  const conventionalId = aml.eisaId("PNP0A03");
  const identity = board.pciExpress
    ? [
        aml.name("_HID", aml.eisaId("PNP0A08")),
        aml.name("_CID", conventionalId),
        operatingSystemCapabilities(),
      ]
    : [aml.name("_HID", conventionalId)];
  const resources = resourceTemplate(
    busWindow(between(0, 256)),
    io(PCI_CONFIG_PORTS.start, PCI_CONFIG_PORTS.size),
    ioWindow(between(0, PCI_CONFIG_PORTS.start)),
    ioWindow(between(PCI_CONFIG_PORTS.start + PCI_CONFIG_PORTS.size, 0x1_0000)),
    ...pciMemoryWindows(board, settings).map(memoryWindow),
  );
  return aml.device(
    "PCI0",
    ...identity,
    aml.name("_UID", 0),
    aml.name("_CRS", resources),
    isaBridge(board),
    fwCfg(),
    board.reservedPorts ? portReservation(board.reservedPorts) : [],
    routingTable(board.pciRouting),
  );
}

/** Linux uses ECAM only if a motherboard resource reserves it. */
function ecamReservation(ecam: AddressRange): Aml {
  return plugAndPlay("ECAM", "PNP0C01", [fixedMemory(ecam)]);
}

function portReservation(ports: readonly AddressRange[]): Aml {
  return plugAndPlay(
    "PRES",
    "PNP0C02",
    ports.map(({ start, size }) => io(start, size)),
  );
}

function hpet(address: number): Aml {
  return plugAndPlay(
    "HPET",
    "PNP0103",
    [fixedMemory({ start: address, size: HPET_SIZE })],
    aml.name("_UID", 0),
  );
}

function processor(id: number): Aml {
  return aml.processor(`C${id.toString(16).toUpperCase().padStart(3, "0")}`, id);
}

export function buildNamespace(board: BoardDescription, settings: ChipsetSettings): Aml {
  const systemBus = aml.scope(
    "\\_SB",
    hostBridge(board, settings),
    interruptLinks(board.pciRouting),
    settings.ecam ? ecamReservation(settings.ecam) : [],
    board.hpet ? hpet(board.hpet.address) : [],
    ...Array.from({ length: board.cpuCount }, (_, id) => processor(id)),
  );
  return aml.encode(interruptModel(), systemBus, sleepObjects(board.sleepStates));
}
