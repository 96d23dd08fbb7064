/** Lays the ACPI tables out as the three fw_cfg files that firmware installs them from. */

import { KIB } from "../../bus/layout.ts";
import { ByteWriter } from "../byte-writer.ts";
import type { BoardDescription } from "../description.ts";
import { dmar } from "./dmar.ts";
import { buildNamespace } from "./dsdt.ts";
import { facs, fadt, hpet, madt, mcfg, waet } from "./fixed-tables.ts";
import { addGenerationId } from "./generation-id.ts";
import { CHECKSUM_OFFSET, OEM_ID, Table } from "./table.ts";
import { TableLoader } from "./table-loader.ts";

export const RSDP_FILE = "etc/acpi/rsdp";
export const TABLES_FILE = "etc/acpi/tables";
export const LOADER_FILE = "etc/table-loader";

/** Firmware reads the directory before the contents are settled, so the sizes must not depend on them. */
const TABLES_SIZE = 64 * KIB;
const LOADER_SIZE = 8 * KIB;

const FACS_ALIGNMENT = 64;
const TABLE_ALIGNMENT = 8;

/** ACPI 6.5, section 5.2.5.3. */
const RSDP = {
  alignment: 16,
  revision: 2,
  checksum: 8,
  rsdt: 16,
  firstRevisionSize: 20,
  xsdt: 24,
  extendedChecksum: 32,
  size: 36,
} as const;

export const ACPI_FILE_SIZES: ReadonlyMap<string, number> = new Map([
  [RSDP_FILE, RSDP.size],
  [TABLES_FILE, TABLES_SIZE],
  [LOADER_FILE, LOADER_SIZE],
]);

function padded(bytes: Uint8Array, size: number): Uint8Array {
  const file = new Uint8Array(size);
  file.set(bytes);
  return file;
}

function rootTable(signature: string, pointerSize: 4 | 8, entries: readonly number[]): Table {
  const table = new Table(signature, 1);
  for (const entry of entries) {
    table.pointer(entry, pointerSize);
  }
  return table;
}

function rootPointer(loader: TableLoader, rsdt: number, xsdt: number): Uint8Array {
  loader.addPointer(RSDP_FILE, RSDP.rsdt, 4, TABLES_FILE);
  loader.addPointer(RSDP_FILE, RSDP.xsdt, 8, TABLES_FILE);
  loader.addChecksum(RSDP_FILE, RSDP.checksum, 0, RSDP.firstRevisionSize);
  loader.addChecksum(RSDP_FILE, RSDP.extendedChecksum, 0, RSDP.size);
  const header = new ByteWriter().text("RSD PTR ").u8(0).text(OEM_ID, 6).u8(RSDP.revision);
  return header.u32(rsdt).u32(RSDP.size).u64(xsdt).zeros(4).finish();
}

export function buildAcpiFiles(board: BoardDescription): Map<string, Uint8Array> {
  const settings = board.settings();
  const loader = new TableLoader();
  loader.allocate(RSDP_FILE, RSDP.alignment, "f-segment");
  loader.allocate(TABLES_FILE, FACS_ALIGNMENT, "high");

  const tables = new ByteWriter().bytes(facs());
  const place = (table: Table): number => {
    const start = tables.alignTo(TABLE_ALIGNMENT).length;
    tables.bytes(table.finish());
    for (const { offset, size, file = TABLES_FILE } of table.pointers) {
      loader.addPointer(TABLES_FILE, start + offset, size, file);
    }
    loader.addChecksum(TABLES_FILE, start + CHECKSUM_OFFSET, start, table.length);
    return start;
  };

  const dsdt = place(new Table("DSDT", 1).bytes(buildNamespace(board, settings)));
  const listed = [
    fadt(board, settings, { facs: 0, dsdt }),
    madt(board),
    board.hasGenerationId ? addGenerationId(loader) : undefined,
    board.hpet && hpet(board.hpet),
    settings.ecam && mcfg(settings.ecam),
    board.iommu && dmar(board.iommu),
    waet(),
  ];
  const entries = listed.filter((table) => table !== undefined).map(place);
  const rsdp = rootPointer(
    loader,
    place(rootTable("RSDT", 4, entries)),
    place(rootTable("XSDT", 8, entries)),
  );

  return new Map([
    [RSDP_FILE, rsdp],
    [TABLES_FILE, padded(tables.finish(), TABLES_SIZE)],
    [LOADER_FILE, padded(loader.finish(), LOADER_SIZE)],
  ]);
}
