/** Finds the entry points of ACPI and SMBIOS in a guest's memory. No pointer or length there is trusted. */

import { hasText } from "../bus/bytes.ts";
import { KIB, MIB, PAGE_SIZE } from "../bus/layout.ts";
import { GUID_SIZE, guidText } from "../firmware/uuid.ts";
import type { Machine } from "../machine/machine.ts";
import { unsigned } from "./fields.ts";

export interface Guest {
  /** A copy of physical memory, with zeros where there is neither RAM nor ROM. */
  readonly read: (address: number, length: number) => Uint8Array;
  /** Where RAM below 4 GiB ends, or SMRAM hides the rest of it. */
  readonly lowRamEnd: number;
  readonly firmwareFile: (name: string) => Uint8Array | undefined;
}

export type Origin = "system-table" | "legacy-anchor" | "search" | "fw-cfg";

export interface GuestTable {
  /** An ACPI signature, or an SMBIOS type. */
  readonly name: string;
  /** Absent for a table that is only on offer in fw_cfg. */
  readonly address?: number;
  readonly bytes: Uint8Array;
}

export interface GuestTables {
  readonly origin: Origin;
  readonly tables: readonly GuestTable[];
}

export interface AnchorKind {
  /** In UEFI's configuration table, the preferred one first. */
  readonly guids: readonly string[];
  readonly isAt: (guest: Guest, address: number) => boolean;
}

const SYSTEM_TABLE_SIGNATURE = "IBI SYST";
/** UEFI 2.10, section 18.4.2: a debugger finds the system table through a structure with this alignment. */
const POINTER_ALIGNMENT = 4 * MIB;
const POINTER = { base: 8, size: 16 } as const;
/** Section 4.3. The two fields that matter are the last, and each is as wide as an address. */
const SYSTEM_TABLE = { headerSize: 12, size32: 72, size64: 120 } as const;
const MOST_CONFIGURATION_ENTRIES = 256;

const LEGACY_AREA = { start: 896 * KIB, end: MIB, alignment: 16 } as const;
/** UEFI firmware allocates downwards from the end of low RAM, below SMRAM. */
const SEARCHED_BYTES = 128 * MIB;
/** An anchor gets a page of its own, in which EDK II puts ACPI 2.0's root pointer behind that of ACPI 1.0. */
const OFFSETS_IN_PAGE = [20, 0];

function configurationTable(guest: Guest, systemTable: number): Map<string, number> | undefined {
  const table = guest.read(systemTable, SYSTEM_TABLE.size64);
  if (!hasText(table, 0, SYSTEM_TABLE_SIGNATURE)) return undefined;
  const is32Bit = unsigned(table, SYSTEM_TABLE.headerSize, 4) === SYSTEM_TABLE.size32;
  const [size, width] = is32Bit ? [SYSTEM_TABLE.size32, 4] : [SYSTEM_TABLE.size64, 8];
  const count = Math.min(unsigned(table, size - 2 * width, width), MOST_CONFIGURATION_ENTRIES);
  const entrySize = GUID_SIZE + width;
  const entries = guest.read(unsigned(table, size - width, width), count * entrySize);
  const addresses = new Map<string, number>();
  for (let offset = 0; offset < entries.length; offset += entrySize) {
    addresses.set(guidText(entries.subarray(offset)), unsigned(entries, offset + GUID_SIZE, width));
  }
  return addresses;
}

function* downwards(start: number, end: number, alignment: number): Generator<number> {
  for (let at = (Math.ceil(end / alignment) - 1) * alignment; at >= start; at -= alignment) yield at;
}

function* fromSystemTable(guest: Guest, { guids }: AnchorKind): Generator<number> {
  for (const address of downwards(0, guest.lowRamEnd, POINTER_ALIGNMENT)) {
    const pointer = guest.read(address, POINTER.size);
    if (!hasText(pointer, 0, SYSTEM_TABLE_SIGNATURE)) continue;
    const tables = configurationTable(guest, unsigned(pointer, POINTER.base, 8));
    yield* guids.flatMap((guid) => tables?.get(guid) ?? []);
  }
}

/** A running OS has reused the debugger's structure, and has made the system table's pointers virtual. */
function* fromSearch({ lowRamEnd }: Guest): Generator<number> {
  for (const page of downwards(Math.max(MIB, lowRamEnd - SEARCHED_BYTES), lowRamEnd, PAGE_SIZE)) {
    for (const offset of OFFSETS_IN_PAGE) yield page + offset;
  }
}

export function findAnchor(guest: Guest, kind: AnchorKind): { origin: Origin; address: number } | undefined {
  const ways: [Origin, Iterable<number>][] = [
    ["system-table", fromSystemTable(guest, kind)],
    ["legacy-anchor", downwards(LEGACY_AREA.start, LEGACY_AREA.end, LEGACY_AREA.alignment)],
    ["search", fromSearch(guest)],
  ];
  for (const [origin, candidates] of ways) {
    for (const address of candidates) {
      if (kind.isAt(guest, address)) return { origin, address };
    }
  }
  return undefined;
}

export function guestOf({ inspect }: Machine): Guest {
  const { start, size } = inspect.memoryMap().findLast((range) => range.start <= MIB)!;
  const files = inspect.firmwareItems();
  return {
    read: (address, length) => inspect.readMemory(address, length),
    lowRamEnd: start + size,
    firmwareFile: (name) => files.find(({ path }) => path === name)?.data,
  };
}
