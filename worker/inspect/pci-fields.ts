/** The fields of a PCI function's configuration space. PCI Local Bus Specification 3.0, chapter 6. */

import {
  decimal,
  decodeFields,
  flags,
  type Format,
  hex,
  hexadecimal,
  type Layout,
  oneOf,
  type Section,
  unsigned,
} from "./fields.ts";

const STATUS = { offset: 0x06, hasCapabilities: 0x10 } as const;
const CAPABILITIES = { pointer: 0x34, first: 0x40, pointerMask: 0xfc } as const;
const VIRTIO_VENDOR = 0x1af4;
const VENDOR_SPECIFIC = 0x09;

type Capability = readonly [title: string, layout: Layout];

const HEADER: Layout = [
  [0x04, "Command", flags(2, { 0: "I/O", 1: "memory", 2: "bus master", 8: "SERR#", 10: "INTx off" })],
  [0x06, "Status", flags(2, { 3: "interrupt", 4: "capabilities" })],
  [0x08, "Revision", decimal(1)],
  [0x09, "Class code", { size: 3, show: (bytes) => `0x${hex(unsigned(bytes, 0, 3), 6)}` }],
  [0x2c, "Subsystem vendor", hexadecimal(2)],
  [0x2e, "Subsystem", hexadecimal(2)],
  [0x3d, "Interrupt pin", oneOf({ 0: "None", 1: "INTA#", 2: "INTB#", 3: "INTC#", 4: "INTD#" })],
  [0x3c, "Interrupt line", decimal(1)],
];

/** Section 6.8.2: the low three bits name the BAR. */
const PLACE_IN_BAR: Format = {
  size: 4,
  show: (bytes) => `BAR ${bytes[0] & 7} + 0x${hex(unsigned(bytes, 0, 4) - (bytes[0] & 7))}`,
};
const MSI_X: Layout = [
  [2, "Control", flags(2, { 14: "masked", 15: "enabled" })],
  [2, "Vectors", { size: 2, show: (bytes) => String((unsigned(bytes, 0, 2) & 0x7ff) + 1) }],
  [4, "Table", PLACE_IN_BAR],
  [8, "Pending bits", PLACE_IN_BAR],
];
const MSI: Layout = [
  [2, "Control", flags(2, { 0: "enabled", 7: "64-bit", 8: "maskable" })],
  [4, "Address", hexadecimal(4)],
];

/** Virtio 1.2, section 4.1.4. */
const VIRTIO_STRUCTURES = {
  1: "Common configuration",
  2: "Notifications",
  3: "Interrupt status",
  4: "Device configuration",
  5: "Access through configuration space",
  8: "Shared memory",
};
const VIRTIO: Layout = [
  [3, "Structure", oneOf(VIRTIO_STRUCTURES)],
  [4, "BAR", decimal(1)],
  [8, "Offset", hexadecimal(4)],
  [12, "Length", hexadecimal(4)],
];

const KINDS: Readonly<Record<number, Capability>> = {
  0x01: ["Power management", [[4, "State", { size: 1, show: ([control]) => `D${control & 3}` }]]],
  0x05: ["MSI", MSI],
  [VENDOR_SPECIFIC]: ["Vendor-specific", []],
  0x10: ["PCI Express", [[2, "Capabilities", hexadecimal(2)]]],
  0x11: ["MSI-X", MSI_X],
  0x12: ["SATA", [[4, "Registers' location", hexadecimal(4)]]],
};

function capabilityAt(config: Uint8Array, offset: number): Section {
  const id = config[offset];
  const isVirtio = id === VENDOR_SPECIFIC && unsigned(config, 0, 2) === VIRTIO_VENDOR;
  const [title, layout]: Capability = isVirtio ? ["Virtio", VIRTIO] : (KINDS[id] ?? [`0x${hex(id, 2)}`, []]);
  return {
    title: `${title} capability, at 0x${hex(offset)}`,
    fields: decodeFields(config.subarray(offset), layout),
  };
}

/** The header, and then each capability. */
export function decodePciConfig(config: Uint8Array): Section[] {
  const offsets = new Set<number>();
  let offset = config[STATUS.offset] & STATUS.hasCapabilities ? config[CAPABILITIES.pointer] : 0;
  while ((offset &= CAPABILITIES.pointerMask) >= CAPABILITIES.first && !offsets.has(offset)) {
    offsets.add(offset);
    offset = config[offset + 1];
  }
  const header = { title: "", fields: decodeFields(config, HEADER) };
  return [header, ...Array.from(offsets, (start) => capabilityAt(config, start))];
}
