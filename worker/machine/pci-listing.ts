import { BAR_PREFETCHABLE, CONFIG, CONFIG_SPACE_SIZE } from "../bus/pci/config-space.ts";
import type { Bar, PciFunction } from "../bus/pci/function.ts";

const ROM_BAR_INDEX = 6;

export interface BarListing {
  /** 6 for the expansion ROM. */
  readonly index: number;
  readonly kind: Bar["kind"];
  readonly prefetchable: boolean;
  readonly size: number;
  /** Missing while the function does not decode it. */
  readonly address: number | undefined;
}

export interface PciListing {
  readonly bus: number;
  readonly slot: number;
  readonly function: number;
  readonly name: string;
  readonly vendorId: number;
  readonly deviceId: number;
  readonly subsystemVendorId: number;
  readonly subsystemId: number;
  /** Class, subclass and programming interface, as 0xCCSSPP. */
  readonly classCode: number;
  /** Missing for a class that is not in the table below. */
  readonly className: string | undefined;
  readonly revision: number;
  /** 1 for INTA#, and 0 for none. */
  readonly interruptPin: number;
  readonly interruptLine: number;
  readonly bars: readonly BarListing[];
  /** A copy of its configuration space. */
  readonly config: Uint8Array;
}

/** By class and subclass (PCI Code and ID Assignment Specification, section 1). */
const CLASS_NAMES = new Map([
  [0x0100, "SCSI controller"],
  [0x0101, "IDE controller"],
  [0x0106, "SATA controller"],
  [0x0200, "Ethernet controller"],
  [0x0300, "VGA controller"],
  [0x0380, "Display controller"],
  [0x0401, "Audio controller"],
  [0x0403, "Audio controller"],
  [0x0600, "Host bridge"],
  [0x0601, "ISA bridge"],
  [0x0604, "PCI bridge"],
  [0x0680, "Bridge"],
  [0x0900, "Keyboard"],
  [0x0902, "Mouse"],
  [0x0c03, "USB controller"],
  [0x0c05, "SMBus"],
]);

function listBar(pci: PciFunction, { offset, kind, mapping }: Bar): BarListing {
  return {
    index: kind === "rom" ? ROM_BAR_INDEX : (offset - CONFIG.bar0) / 4,
    kind,
    prefetchable: kind.startsWith("memory") && (pci.readConfig(offset, 1) & BAR_PREFETCHABLE) !== 0,
    size: mapping.size,
    address: mapping.base,
  };
}

export function listPciFunction(pci: PciFunction): PciListing {
  const classCode = pci.readConfig(CONFIG.revisionAndClass, 4) >>> 8;
  return {
    bus: 0,
    slot: pci.slot.device,
    function: pci.slot.function,
    name: pci.identity.name,
    vendorId: pci.readConfig(CONFIG.vendorId, 2),
    deviceId: pci.readConfig(CONFIG.deviceId, 2),
    subsystemVendorId: pci.readConfig(CONFIG.subsystemVendorId, 2),
    subsystemId: pci.readConfig(CONFIG.subsystemId, 2),
    classCode,
    className: CLASS_NAMES.get(classCode >> 8),
    revision: pci.readConfig(CONFIG.revisionAndClass, 1),
    interruptPin: pci.readConfig(CONFIG.interruptPin, 1),
    interruptLine: pci.readConfig(CONFIG.interruptLine, 1),
    bars: pci.bars.map((bar) => listBar(pci, bar)).toSorted((left, right) => left.index - right.index),
    config: Uint8Array.from({ length: CONFIG_SPACE_SIZE }, (_, offset) => pci.readConfig(offset, 1)),
  };
}
