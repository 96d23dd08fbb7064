/** The fields of SMBIOS structures. SMBIOS 3.7, section 7. */

import { hasText } from "../bus/bytes.ts";
import {
  decimal,
  decodeFields,
  type Field,
  flags,
  type Format,
  GUID,
  hexadecimal,
  type Layout,
  oneOf,
  type Section,
  text,
  unsigned,
} from "./fields.ts";
import type { GuestTable } from "./guest-tables.ts";
import { ENTRY_POINT_NAME, SIGNATURE_64 } from "./smbios-tables.ts";

/** A field numbers its string in one byte. */
const MOST_STRINGS = 255;
const LONGEST_STRING = 4096;

const STRING: Format = {
  size: 1,
  show: ([number], strings) => (number === 0 ? "Not given" : (strings[number - 1] ?? "Missing string")),
};
const VERSION: Format = { size: 2, show: ([major, minor]) => `${major}.${minor}` };
const HANDLE = hexadecimal(2);

/** Section 7.18.5. */
const MEMORY_SIZE: Format = {
  size: 2,
  show(bytes) {
    const value = unsigned(bytes, 0, 2);
    if (value === 0xffff) return "Unknown";
    if (value === 0x7fff) return "See the extended size";
    return value & 0x8000 ? `${value & 0x7fff} KiB` : `${value} MiB`;
  },
};

const HEADER: Layout = [
  [1, "Length", decimal(1, "bytes")],
  [2, "Handle", HANDLE],
];

const ENTRY_POINT_32: Layout = [
  [0x00, "Anchor", text(4)],
  [0x06, "Version", VERSION],
  [0x16, "Table length", decimal(2, "bytes")],
  [0x18, "Table address", hexadecimal(4)],
  [0x1c, "Structures", decimal(2)],
];
const ENTRY_POINT_64: Layout = [
  [0x00, "Anchor", text(5)],
  [0x07, "Version", VERSION],
  [0x0c, "Longest table", decimal(4, "bytes")],
  [0x10, "Table address", hexadecimal(8)],
];

const PRODUCT: Layout = [
  [0x04, "Manufacturer", STRING],
  [0x05, "Product", STRING],
  [0x06, "Version", STRING],
  [0x07, "Serial number", STRING],
];
const FIRMWARE: Layout = [
  [0x04, "Vendor", STRING],
  [0x05, "Version", STRING],
  [0x08, "Release date", STRING],
  [
    0x0a,
    "Characteristics",
    flags(8, { 3: "not supported", 7: "PCI", 11: "upgradeable", 15: "boots from CD" }),
  ],
  [0x13, "Extensions", flags(1, { 2: "targeted content distribution", 3: "UEFI", 4: "virtual machine" })],
  [0x14, "Release", VERSION],
];
const SYSTEM: Layout = [
  ...PRODUCT,
  [0x08, "UUID", GUID],
  [0x18, "Woken by", oneOf({ 1: "Other", 2: "Unknown", 6: "Power switch" })],
  [0x19, "SKU", STRING],
  [0x1a, "Family", STRING],
];
const CHASSIS: Layout = [
  [0x04, "Manufacturer", STRING],
  [0x05, "Type", oneOf({ 1: "Other", 2: "Unknown", 3: "Desktop" })],
  [0x06, "Version", STRING],
  [0x07, "Serial number", STRING],
  [0x08, "Asset tag", STRING],
];
const PROCESSOR: Layout = [
  [0x04, "Socket", STRING],
  [0x07, "Manufacturer", STRING],
  [0x08, "ID", hexadecimal(8)],
  [0x10, "Version", STRING],
  [0x14, "Top speed", decimal(2, "MHz")],
  [0x16, "Current speed", decimal(2, "MHz")],
  [0x23, "Cores", decimal(1)],
  [0x24, "Enabled cores", decimal(1)],
  [0x25, "Threads", decimal(1)],
];
const MEMORY_ARRAY: Layout = [
  [0x05, "Use", oneOf({ 1: "Other", 2: "Unknown", 3: "System memory" })],
  [0x06, "Error correction", oneOf({ 3: "None", 4: "Parity", 5: "Single-bit ECC", 6: "Multi-bit ECC" })],
  [0x07, "Capacity", decimal(4, "KiB")],
  [0x0d, "Devices", decimal(2)],
];
const MEMORY_DEVICE: Layout = [
  [0x04, "Array", HANDLE],
  [0x0c, "Size", MEMORY_SIZE],
  [0x0e, "Form factor", oneOf({ 1: "Other", 2: "Unknown", 9: "DIMM" })],
  [0x10, "Locator", STRING],
  [0x12, "Type", oneOf({ 1: "Other", 2: "Unknown", 3: "DRAM", 7: "RAM" })],
  [0x17, "Manufacturer", STRING],
  [0x1c, "Extended size", decimal(4, "MiB")],
];
const MAPPED_ADDRESS: Layout = [
  [0x04, "Start", decimal(4, "KiB")],
  [0x08, "End", decimal(4, "KiB")],
  [0x0c, "Array", HANDLE],
];

/** Without a layout, a structure shows all its strings. */
const KINDS: Readonly<Record<number, readonly [title: string, layout?: Layout]>> = {
  0: ["Firmware", FIRMWARE],
  1: ["System", SYSTEM],
  2: ["Baseboard", PRODUCT],
  3: ["Chassis", CHASSIS],
  4: ["Processor", PROCESSOR],
  11: ["OEM strings"],
  16: ["Memory array", MEMORY_ARRAY],
  17: ["Memory device", MEMORY_DEVICE],
  19: ["Memory array's addresses", MAPPED_ADDRESS],
  32: ["Boot status", [[0x0a, "Status", oneOf({ 0: "No errors" })]]],
  127: ["End of table"],
};

export function summariseSmbiosTable({ name, bytes }: GuestTable): string {
  if (name === ENTRY_POINT_NAME) return hasText(bytes, 0, SIGNATURE_64) ? "64-bit" : "32-bit";
  return KINDS[bytes[0]]?.[0] ?? "Other structure";
}

function stringsOf(bytes: Uint8Array): string[] {
  return new TextDecoder()
    .decode(bytes)
    .split("\0", MOST_STRINGS)
    .filter((string) => string !== "")
    .map((string) => (string.length > LONGEST_STRING ? `${string.slice(0, LONGEST_STRING)}…` : string));
}

export function decodeSmbiosTable({ name, bytes }: GuestTable): Section[] {
  if (name === ENTRY_POINT_NAME) {
    const layout = hasText(bytes, 0, SIGNATURE_64) ? ENTRY_POINT_64 : ENTRY_POINT_32;
    return [{ title: "", fields: decodeFields(bytes, layout) }];
  }
  const [type, length] = bytes;
  const strings = stringsOf(bytes.subarray(length));
  const layout = KINDS[type]?.[1];
  const fields = decodeFields(bytes.subarray(0, length), [...HEADER, ...(layout ?? [])], strings);
  const listed = layout ? [] : strings.map((string, index): Field => [`String ${index + 1}`, string]);
  return [{ title: "", fields: [...fields, ...listed] }];
}
