/** The `info` topics that list devices and address spaces. */

import type { AddressRange, FwCfgEntry, PciListing } from "../../worker/machine/inspection.ts";
import { hex } from "../numbers.ts";
import type { BlockInfo } from "../qmp/block-commands.ts";
import { define, type HumanCommand, option } from "./command.ts";

const RANGE_KINDS = { ram: "ram", rom: "rom", device: "i/o" };
const BYTES_SHOWN = 16;

/** One that is not decoded is shown at address -1. */
function showBar({ index, kind, prefetchable, address, size }: PciListing["bars"][number]): string {
  const digits = kind === "io" ? 4 : 8;
  const [first, last] = [0, size - 1].map((offset) =>
    hex(BigInt.asUintN(64, BigInt((address ?? -1) + offset)), digits),
  );
  const memory = `${kind === "memory64" ? 64 : 32} bit ${prefetchable ? "prefetchable " : ""}memory`;
  return `BAR${index}: ${kind === "io" ? "I/O" : memory} at 0x${first} [0x${last}].`;
}

function showFunction(pci: PciListing): string[] {
  const [bus, slot] = [String(pci.bus).padStart(2), String(pci.slot).padStart(3)];
  const kind = pci.className ?? `Class ${hex(pci.classCode >> 8, 4)}`;
  const details = [
    `PCI subsystem ${hex(pci.subsystemVendorId, 4)}:${hex(pci.subsystemId, 4)}`,
    ...(pci.interruptPin ? [`IRQ ${pci.interruptLine}, pin ${"ABCD"[pci.interruptPin - 1]}`] : []),
    ...pci.bars.map(showBar),
    'id ""',
  ];
  return [
    `  Bus ${bus}, device ${slot}, function ${pci.function}:`,
    `    ${kind}: PCI device ${hex(pci.vendorId, 4)}:${hex(pci.deviceId, 4)}`,
    ...details.map((detail) => `      ${detail}`),
  ];
}

function showSpace(space: string, ranges: AddressRange[]): string[] {
  const lines = ranges.map(({ start, size, priority, kind, name, offset }) => {
    const range = `${hex(start, 16)}-${hex(start + size - 1, 16)}`;
    return `  ${range} (prio ${priority}, ${RANGE_KINDS[kind]}): ${name}${offset ? ` @${hex(offset, 16)}` : ""}`;
  });
  return [`address-space: ${space}`, ...lines, ""];
}

function showRom({ start, size, name }: AddressRange): string {
  return `addr=${hex(start, 16)} size=0x${hex(size, 6)} mem=rom name="${name}"`;
}

function showDrive({ device, qdev, inserted, removable, locked, tray_open }: BlockInfo): string[] {
  const traits = [inserted?.drv, inserted?.ro && "read-only"].filter(Boolean).join(", ");
  const medium = inserted ? inserted.file + (traits && ` (${traits})`) : "[not inserted]";
  const tray = `${locked ? "locked" : "not locked"}, tray ${tray_open ? "open" : "closed"}`;
  return [
    `${device || qdev || "(unnamed)"}: ${medium}`,
    ...(qdev ? [`    Attached to:      ${qdev}`] : []),
    ...(removable ? [`    Removable device: ${tray}`] : []),
  ];
}

function showItem({
  key,
  keyName = "",
  architectureSpecific,
  writable,
  order,
  path,
  data,
}: FwCfgEntry): string[] {
  const start = Buffer.from(data.subarray(0, BYTES_SHOWN)).toString("hex");
  return [
    `0x${hex(key, 4)}`,
    keyName,
    architectureSpecific ? "yes" : "no",
    writable ? "yes" : "no",
    String(data.length),
    String(order ?? ""),
    path ?? "",
    data.length > BYTES_SHOWN ? `${start}...` : start,
  ];
}

function tabulate(rows: string[][]): string[] {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  return rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column]))
      .join("  ")
      .trimEnd(),
  );
}

export const DEVICE_TOPICS: HumanCommand[] = [
  define("pci", "the PCI functions", [], ({ machine }) => machine.inspect.pci().flatMap(showFunction)),
  define("mtree [-f]", "memory and ports, always flat", [option("f")], ({ machine: { inspect } }) => [
    ...showSpace("memory", inspect.memoryMap()),
    ...showSpace("I/O", inspect.portMap()),
  ]),
  define("roms", "the ROM and flash that is mapped", [], ({ machine }) =>
    machine.inspect
      .memoryMap()
      .filter(({ kind }) => kind === "rom")
      .map(showRom),
  ),
  define("block", "the drives", [], async (context) => {
    const drives = await context.qmp<BlockInfo[]>("query-block");
    return drives.flatMap((drive) => ["", ...showDrive(drive)]).slice(1);
  }),
  define("fw_cfg", "the firmware configuration items", [], ({ machine }) =>
    tabulate([
      ["Key", "Name", "Arch", "Writable", "Size", "Order", "Path", "Data"],
      ...machine.inspect.firmwareItems().map(showItem),
    ]),
  ),
];
