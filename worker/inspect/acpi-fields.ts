/** The fields of ACPI's tables: ACPI 6.5, section 5.2, and the specifications that it refers to. */

import { fromLittleEndian } from "../bus/bytes.ts";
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
  sumsToZero,
  text,
  unsigned,
} from "./fields.ts";
import type { GuestTable } from "./guest-tables.ts";

const MOST_ENTRIES = 64;

interface Entries {
  readonly start: number;
  /** How many bytes the type and the length each take, at the start of an entry. Or the size of all entries. */
  readonly shape: { readonly fieldSize: number } | { readonly size: number };
  readonly kinds: Readonly<Record<number, readonly [title: string, layout: Layout]>>;
}

interface TableKind {
  readonly title: string;
  /** For the two structures that lack the common header. */
  readonly header?: Layout;
  readonly body?: Layout;
  readonly entries?: Entries;
}

const ADDRESS_SPACES = ["Memory", "I/O", "PCI"];

/** Section 5.2.3.2. */
const GENERIC_ADDRESS: Format = {
  size: 12,
  show(bytes) {
    const [space, width] = bytes;
    const address = fromLittleEndian(bytes.subarray(4));
    if (address === 0n) return "None";
    return `${ADDRESS_SPACES[space] ?? `Space ${space}`} 0x${hex(address)}, ${width} bits`;
  },
};

const HEADER: Layout = [
  [0, "Signature", text(4)],
  [4, "Length", decimal(4, "bytes")],
  [8, "Revision", decimal(1)],
  [9, "Checksum", hexadecimal(1)],
  [10, "OEM ID", text(6)],
  [16, "OEM table ID", text(8)],
  [24, "OEM revision", hexadecimal(4)],
  [28, "Creator ID", text(4)],
  [32, "Creator revision", hexadecimal(4)],
];

const FADT_FLAGS = {
  0: "WBINVD",
  2: "PROC_C1",
  4: "PWR_BUTTON",
  5: "SLP_BUTTON",
  6: "FIX_RTC",
  7: "RTC_S4",
  8: "TMR_VAL_EXT",
  10: "RESET_REG_SUP",
  15: "USE_PLATFORM_CLOCK",
  18: "FORCE_APIC_CLUSTER_MODEL",
  20: "HW_REDUCED_ACPI",
};

const FADT: Layout = [
  [36, "FIRMWARE_CTRL", hexadecimal(4)],
  [40, "DSDT", hexadecimal(4)],
  [46, "SCI_INT", decimal(2)],
  [48, "SMI_CMD", hexadecimal(4)],
  [52, "ACPI_ENABLE", hexadecimal(1)],
  [53, "ACPI_DISABLE", hexadecimal(1)],
  [56, "PM1a_EVT_BLK", hexadecimal(4)],
  [64, "PM1a_CNT_BLK", hexadecimal(4)],
  [76, "PM_TMR_BLK", hexadecimal(4)],
  [80, "GPE0_BLK", hexadecimal(4)],
  [92, "GPE0_BLK_LEN", decimal(1)],
  [108, "CENTURY", hexadecimal(1)],
  [109, "IAPC_BOOT_ARCH", flags(2, { 0: "legacy devices", 1: "8042", 2: "no VGA", 3: "no MSI" })],
  [112, "Flags", flags(4, FADT_FLAGS)],
  [116, "RESET_REG", GENERIC_ADDRESS],
  [128, "RESET_VALUE", hexadecimal(1)],
  [132, "X_FIRMWARE_CTRL", hexadecimal(8)],
  [140, "X_DSDT", hexadecimal(8)],
  [148, "X_PM1a_EVT_BLK", GENERIC_ADDRESS],
  [172, "X_PM1a_CNT_BLK", GENERIC_ADDRESS],
  [208, "X_PM_TMR_BLK", GENERIC_ADDRESS],
  [220, "X_GPE0_BLK", GENERIC_ADDRESS],
];

const LOCAL_APIC: Layout = [
  [2, "Processor UID", decimal(1)],
  [3, "APIC ID", decimal(1)],
  [4, "Flags", flags(4, { 0: "enabled", 1: "online capable" })],
];
const IO_APIC: Layout = [
  [2, "ID", decimal(1)],
  [4, "Address", hexadecimal(4)],
  [8, "First interrupt", decimal(4)],
];
const OVERRIDE: Layout = [
  [3, "ISA IRQ", decimal(1)],
  [4, "Global interrupt", decimal(4)],
  [8, "Flags", hexadecimal(2)],
];
const LOCAL_NMI: Layout = [
  [2, "Processor UID", hexadecimal(1)],
  [3, "Flags", hexadecimal(2)],
  [5, "LINT pin", decimal(1)],
];
const ECAM_WINDOW: Layout = [
  [0, "Address", hexadecimal(8)],
  [8, "Segment", decimal(2)],
  [10, "First bus", decimal(1)],
  [11, "Last bus", decimal(1)],
];
const REMAPPING_UNIT: Layout = [
  [4, "Flags", flags(1, { 0: "INCLUDE_PCI_ALL" })],
  [6, "Segment", decimal(2)],
  [8, "Registers", hexadecimal(8)],
];

function addressList(size: number): Entries {
  return { start: 36, shape: { size }, kinds: { 0: ["Entry", [[0, "Address", hexadecimal(size)]]] } };
}

const KINDS: Readonly<Record<string, TableKind>> = {
  RSDP: {
    title: "Root system description pointer",
    header: [
      [0, "Signature", text(8)],
      [8, "Checksum", hexadecimal(1)],
      [9, "OEM ID", text(6)],
      [15, "Revision", decimal(1)],
      [16, "RSDT", hexadecimal(4)],
      [24, "XSDT", hexadecimal(8)],
    ],
  },
  RSDT: { title: "Root system description", entries: addressList(4) },
  XSDT: { title: "Extended system description", entries: addressList(8) },
  FACP: { title: "Fixed hardware (FADT)", body: FADT },
  FACS: {
    title: "Firmware control structure",
    header: [
      ...HEADER.slice(0, 2),
      [8, "Hardware signature", hexadecimal(4)],
      [12, "Waking vector", hexadecimal(4)],
      [16, "Global lock", flags(4, { 0: "pending", 1: "owned" })],
      [20, "Flags", flags(4, { 0: "S4BIOS_F", 1: "64BIT_WAKE_SUPPORTED_F" })],
      [24, "X waking vector", hexadecimal(8)],
      [32, "Version", decimal(1)],
    ],
  },
  DSDT: { title: "Devices and methods, in AML" },
  SSDT: { title: "More devices and methods, in AML" },
  APIC: {
    title: "Interrupt controllers (MADT)",
    body: [
      [36, "Local APIC address", hexadecimal(4)],
      [40, "Flags", flags(4, { 0: "PCAT_COMPAT" })],
    ],
    entries: {
      start: 44,
      shape: { fieldSize: 1 },
      kinds: {
        0: ["Local APIC", LOCAL_APIC],
        1: ["I/O APIC", IO_APIC],
        2: ["Interrupt source override", OVERRIDE],
        4: ["Local APIC NMI", LOCAL_NMI],
      },
    },
  },
  HPET: {
    title: "High precision event timer",
    body: [
      [36, "Block ID", hexadecimal(4)],
      [40, "Address", GENERIC_ADDRESS],
      [52, "Number", decimal(1)],
      [53, "Shortest period", decimal(2, "ticks")],
    ],
  },
  MCFG: {
    title: "PCI Express configuration space",
    entries: { start: 44, shape: { size: 16 }, kinds: { 0: ["Window", ECAM_WINDOW] } },
  },
  WAET: {
    title: "Emulated devices",
    body: [[36, "Flags", flags(4, { 0: "RTC good", 1: "PM timer good" })]],
  },
  BGRT: {
    title: "Boot logo",
    body: [
      [38, "Status", flags(1, { 0: "displayed" })],
      [39, "Image type", oneOf({ 0: "Bitmap" })],
      [40, "Image address", hexadecimal(8)],
      [48, "Left", decimal(4)],
      [52, "Top", decimal(4)],
    ],
  },
  DMAR: {
    title: "DMA remapping",
    body: [
      [36, "Host address width", { size: 1, show: ([width]) => `${width + 1} bits` }],
      [37, "Flags", flags(1, { 0: "INTR_REMAP", 1: "X2APIC_OPT_OUT", 2: "DMA_CTRL_PLATFORM_OPT_IN" })],
    ],
    entries: { start: 48, shape: { fieldSize: 2 }, kinds: { 0: ["Remapping unit", REMAPPING_UNIT] } },
  },
};

function decodeEntries(bytes: Uint8Array, { start, shape, kinds }: Entries): Section[] {
  const sections: Section[] = [];
  for (let offset = start; offset < bytes.length; ) {
    if (sections.length === MOST_ENTRIES) return [...sections, { title: "More entries follow", fields: [] }];
    const [type, length] =
      "size" in shape
        ? [0, shape.size]
        : [
            unsigned(bytes, offset, shape.fieldSize),
            unsigned(bytes, offset + shape.fieldSize, shape.fieldSize),
          ];
    if (length === 0 || offset + length > bytes.length) {
      return [...sections, { title: `The entry at 0x${hex(offset)} has a wrong length`, fields: [] }];
    }
    const [title, layout] = kinds[type] ?? [`Entry of type ${type}`, []];
    sections.push({ title, fields: decodeFields(bytes.subarray(offset, offset + length), layout) });
    offset += length;
  }
  return sections;
}

/** A table that is only on offer has no checksum yet: the firmware sets it. */
export function summariseAcpiTable({ name, address, bytes }: GuestTable): string {
  const title = KINDS[name]?.title ?? "Other table";
  const isSound = address === undefined || name === "FACS" || sumsToZero(bytes);
  return isSound ? title : `${title}, with a wrong checksum`;
}

export function decodeAcpiTable({ name, bytes }: GuestTable): Section[] {
  const { header = HEADER, body = [], entries }: Partial<TableKind> = KINDS[name] ?? {};
  const fields = decodeFields(bytes, [...header, ...body]);
  return [{ title: "", fields }, ...(entries ? decodeEntries(bytes, entries) : [])];
}
