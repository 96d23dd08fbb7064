/** Collects the SMBIOS structures. SMBIOS 3.7, sections 5.2 and 6.1. */

import { hasText } from "../bus/bytes.ts";
import { MIB } from "../bus/layout.ts";
import { sumsToZero, unsigned } from "./fields.ts";
import {
  type AnchorKind,
  findAnchor,
  type Guest,
  type GuestTable,
  type GuestTables,
} from "./guest-tables.ts";

export const ENTRY_POINT_NAME = "Entry point";
export const SIGNATURE_64 = "_SM3_";
const SIGNATURE_32 = "_SM_";
const ENTRY_32 = { size: 31, tableLength: 0x16, tableAddress: 0x18 } as const;
const ENTRY_64 = { size: 24, tableLength: 0x0c, tableAddress: 0x10 } as const;

const HEADER_SIZE = 4;
const END_OF_TABLE = 127;
const MOST_STRUCTURES = 256;
const MOST_BYTES = MIB;

function entryPointAt(guest: Guest, address: number): Uint8Array | undefined {
  const bytes = guest.read(address, ENTRY_32.size);
  if (hasText(bytes, 0, SIGNATURE_64)) return bytes.slice(0, ENTRY_64.size);
  return hasText(bytes, 0, SIGNATURE_32) ? bytes : undefined;
}

const ENTRY_POINT: AnchorKind = {
  guids: ["f2fd1544-9794-4a2c-992e-e5bbcf20e394", "eb9d2d31-2d88-11d3-9a16-0090273fc14d"],
  isAt(guest, address) {
    const bytes = entryPointAt(guest, address);
    return bytes !== undefined && sumsToZero(bytes);
  },
};

/** A structure's strings end with two zero bytes. */
function endOfStrings(table: Uint8Array, start: number): number | undefined {
  for (let at = start; at + 1 < table.length; at++) {
    if (table[at] === 0 && table[at + 1] === 0) return at + 2;
  }
  return undefined;
}

function split(table: Uint8Array, base?: number): GuestTable[] {
  const structures: GuestTable[] = [];
  for (let offset = 0; offset + HEADER_SIZE <= table.length && structures.length < MOST_STRUCTURES; ) {
    const [type, length] = table.subarray(offset);
    const end = endOfStrings(table, offset + length);
    if (length < HEADER_SIZE || end === undefined) break;
    const address = base === undefined ? undefined : base + offset;
    structures.push({ name: `Type ${type}`, address, bytes: table.slice(offset, end) });
    if (type === END_OF_TABLE) break;
    offset = end;
  }
  return structures;
}

function offeredStructures(guest: Guest): GuestTable[] {
  const entryPoint = guest.firmwareFile("etc/smbios/smbios-anchor");
  const table = guest.firmwareFile("etc/smbios/smbios-tables");
  return entryPoint && table ? [{ name: ENTRY_POINT_NAME, bytes: entryPoint }, ...split(table)] : [];
}

export function findSmbiosTables(guest: Guest): GuestTables {
  const anchor = findAnchor(guest, ENTRY_POINT);
  const bytes = anchor && entryPointAt(guest, anchor.address);
  if (!anchor || !bytes) return { origin: "fw-cfg", tables: offeredStructures(guest) };
  const [address, length] =
    bytes.length === ENTRY_64.size
      ? [unsigned(bytes, ENTRY_64.tableAddress, 8), unsigned(bytes, ENTRY_64.tableLength, 4)]
      : [unsigned(bytes, ENTRY_32.tableAddress, 4), unsigned(bytes, ENTRY_32.tableLength, 2)];
  const table = guest.read(address, Math.min(length, MOST_BYTES));
  const entryPoint = { name: ENTRY_POINT_NAME, address: anchor.address, bytes };
  return { origin: anchor.origin, tables: [entryPoint, ...split(table, address)] };
}
