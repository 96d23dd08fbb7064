import { expect, test } from "vitest";
import { GIB } from "../bus/layout.ts";
import { createFwCfg } from "../devices/testing/fw-cfg-client.ts";
import { virtioBlkBootPath } from "./boot-order.ts";
import type { BoardDescription } from "./description.ts";
import { fillFwCfg } from "./fill-fw-cfg.ts";
import { describeBoard, SETTINGS } from "./testing/board.ts";

function fill(changes: Partial<BoardDescription>) {
  const client = createFwCfg();
  fillFwCfg(client.fwCfg, describeBoard(changes));
  return client;
}

test("tells of RAM on both sides of the PCI hole, and of the CPUs", () => {
  const { file, item } = fill({ lowRam: 2 * GIB, highRam: GIB, cpuCount: 3 });
  const e820 = file("etc/e820");
  const number = (bytes: Buffer, at = 0) => Number(bytes.readBigUInt64LE(at));
  expect([0, 8, 20, 28].map((at) => number(e820, at))).toEqual([0, 2 * GIB, 4 * GIB, GIB]);
  expect([e820.length, number(item(3, 8)), item(5, 2).readUInt16LE()]).toEqual([40, 3 * GIB, 3]);
});

test("lists boot devices by index, or none", () => {
  const bootDevices = [
    { bootIndex: 10, path: virtioBlkBootPath(2, 0) },
    { bootIndex: 9, path: virtioBlkBootPath(26, 1) },
  ];
  expect(fill({ bootDevices }).file("bootorder").toString()).toBe(
    "/pci@i0cf8/scsi@1a,1/disk@0,0\n/pci@i0cf8/scsi@2/disk@0,0\0",
  );
  expect(fill({}).file("bootorder")).toHaveLength(0);
});

test("ACPI describes the chipset as it stands when the firmware asks", () => {
  let pmBase = 0;
  const { file } = fill({ settings: () => ({ ...SETTINGS, pmBase }) });
  pmBase = 0x600;
  const tables = file("etc/acpi/tables");
  expect(tables.readUInt32LE(tables.indexOf("FACP") + 56)).toBe(0x600);
});
