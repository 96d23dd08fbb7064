/** Collects the ACPI tables by following their pointers, as an OS does. ACPI 6.5, section 5.2. */

import { hasText } from "../bus/bytes.ts";
import { MIB } from "../bus/layout.ts";
import { RSDP_FILE, TABLES_FILE } from "../firmware/acpi/files.ts";
import { printable, sumsToZero, unsigned } from "./fields.ts";
import {
  type AnchorKind,
  findAnchor,
  type Guest,
  type GuestTable,
  type GuestTables,
} from "./guest-tables.ts";

const MOST_TABLES = 128;
const MOST_BYTES = 4 * MIB;

const HEADER = { signatureSize: 4, length: 4, size: 36 } as const;
const RSDP = { revision: 15, rsdt: 16, firstRevisionSize: 20, xsdt: 24, size: 36 } as const;
const FADT = { facs: 36, dsdt: 40, extendedFacs: 132, extendedDsdt: 140 } as const;

type Read = Guest["read"];

const ROOT_POINTER: AnchorKind = {
  guids: ["8868e871-e4f1-11d3-bc22-0080c73c8881", "eb9d2d30-2d88-11d3-9a16-0090273fc14d"],
  isAt(guest, address) {
    const bytes = guest.read(address, RSDP.firstRevisionSize);
    return hasText(bytes, 0, "RSD PTR ") && sumsToZero(bytes);
  },
};

function listedAddresses(bytes: Uint8Array, width: number): number[] {
  const length = Math.min(Math.floor((bytes.length - HEADER.size) / width), MOST_TABLES);
  return Array.from({ length }, (_, index) => unsigned(bytes, HEADER.size + index * width, width));
}

function pointersOf({ name, bytes }: GuestTable): number[] {
  const preferWide = (wide: number, narrow: number): number =>
    unsigned(bytes, wide, 8) || unsigned(bytes, narrow, 4);
  switch (name) {
    case "RSDP":
      return [preferWide(RSDP.xsdt, RSDP.rsdt)];
    case "RSDT":
      return listedAddresses(bytes, 4);
    case "XSDT":
      return listedAddresses(bytes, 8);
    case "FACP":
      return [preferWide(FADT.extendedDsdt, FADT.dsdt), preferWide(FADT.extendedFacs, FADT.facs)];
    default:
      return [];
  }
}

function tableAt(read: Read, address: number, longest: number): GuestTable | undefined {
  const header = read(address, HEADER.size);
  const name = printable(header.subarray(0, HEADER.signatureSize));
  const length = unsigned(header, HEADER.length, 4);
  if (!/^[\w!]{4}$/.test(name) || length < HEADER.size || length > longest) return undefined;
  return { name, address, bytes: read(address, length) };
}

function walk(read: Read, rootPointer: Uint8Array, address?: number): GuestTable[] {
  const size = rootPointer[RSDP.revision] >= 2 ? RSDP.size : RSDP.firstRevisionSize;
  const tables: GuestTable[] = [{ name: "RSDP", address, bytes: rootPointer.slice(0, size) }];
  // A set's iterator also visits what is added meanwhile, and each address once.
  const pending = new Set(pointersOf(tables[0]));
  let room = MOST_BYTES;
  for (const next of pending) {
    const table = tableAt(read, next, room);
    if (!table) continue;
    if (tables.push(table) === MOST_TABLES) break;
    room -= table.bytes.length;
    for (const pointer of pointersOf(table)) pending.add(pointer);
  }
  return tables;
}

/** Until the firmware links them, the tables' pointers are offsets into their file. */
function offeredTables(guest: Guest): GuestTable[] {
  const rootPointer = guest.firmwareFile(RSDP_FILE);
  const file = guest.firmwareFile(TABLES_FILE);
  if (!rootPointer || !file) return [];
  const read: Read = (offset, length) => file.slice(offset, offset + length);
  return walk(read, rootPointer).map(({ name, bytes }) => ({ name, bytes }));
}

export function findAcpiTables(guest: Guest): GuestTables {
  const anchor = findAnchor(guest, ROOT_POINTER);
  if (!anchor) return { origin: "fw-cfg", tables: offeredTables(guest) };
  const rootPointer = guest.read(anchor.address, RSDP.size);
  return { origin: anchor.origin, tables: walk(guest.read, rootPointer, anchor.address) };
}
