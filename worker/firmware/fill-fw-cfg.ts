import type { FwCfg } from "../devices/fw-cfg.ts";
import { ACPI_FILE_SIZES, buildAcpiFiles } from "./acpi/files.ts";
import { buildBiosGeometry, buildBootOrder } from "./boot-order.ts";
import { integerBytes } from "./byte-writer.ts";
import type { BoardDescription } from "./description.ts";
import { buildE820 } from "./e820.ts";
import { buildSystemStates } from "./sleep-states.ts";
import { buildSmbios } from "./smbios.ts";
import { NIL_UUID, uuidBytes } from "./uuid.ts";

const KEY = {
  uuid: 0x02,
  ramSize: 0x03,
  noGraphics: 0x04,
  cpuCount: 0x05,
  numa: 0x0d,
  bootMenu: 0x0e,
  apicIdLimit: 0x0f,
  irq0Override: 0x8002,
} as const;

const NEVER_RETRY = 0xffff_ffff;

function addNumberedItems(fwCfg: FwCfg, board: BoardDescription): void {
  fwCfg.setItem(KEY.uuid, uuidBytes(board.uuid ?? NIL_UUID));
  fwCfg.setItem(KEY.ramSize, integerBytes(board.lowRam + board.highRam, 8));
  fwCfg.setItem(KEY.noGraphics, integerBytes(Number(!board.hasDisplay), 2));
  fwCfg.setItem(KEY.cpuCount, integerBytes(board.cpuCount, 2));
  fwCfg.setItem(KEY.apicIdLimit, integerBytes(board.cpuCount, 2));
  // No nodes, then each CPU's node.
  fwCfg.setItem(KEY.numa, new Uint8Array(8 * (1 + board.cpuCount)));
  fwCfg.setItem(KEY.bootMenu, integerBytes(Number(board.boot?.menu ?? false), 2));
  fwCfg.setItem(KEY.irq0Override, integerBytes(1, 4));
}

/** Tells the firmware all that it needs to know about a board. */
export function fillFwCfg(fwCfg: FwCfg, board: BoardDescription): void {
  addNumberedItems(fwCfg, board);
  const smbios = buildSmbios(board);
  const menuWait = board.boot?.menuMilliseconds;
  const files = {
    ...(board.biosGeometries?.size && { "bios-geometry": buildBiosGeometry(board.biosGeometries) }),
    bootorder: buildBootOrder(board.bootDevices, board.boot?.strict),
    "etc/boot-fail-wait": integerBytes(board.boot?.rebootMilliseconds ?? NEVER_RETRY, 4),
    ...(menuWait !== undefined && { "etc/boot-menu-wait": integerBytes(menuWait, 2) }),
    "etc/e820": buildE820(board),
    "etc/smbios/smbios-anchor": smbios.anchor,
    "etc/smbios/smbios-tables": smbios.tables,
    "etc/system-states": buildSystemStates(board.sleepStates),
  };
  for (const [name, data] of Object.entries(files)) fwCfg.addFile(name, { data });
  if (board.hasAcpi !== false) fwCfg.addGeneratedFiles(ACPI_FILE_SIZES, () => buildAcpiFiles(board));
}
