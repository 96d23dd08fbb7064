import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { GIB, MIB } from "../../bus/layout.ts";
import { checksum } from "../byte-writer.ts";
import type { BoardDescription } from "../description.ts";
import { describeBoard, SETTINGS } from "../testing/board.ts";
import { buildAcpiFiles, LOADER_FILE } from "./files.ts";
import { pciMemoryWindows } from "./pci-windows.ts";

/** Runs the loader's script as firmware does, then finds the tables from the RSDP as an OS does. */
function install(board: BoardDescription) {
  const files = buildAcpiFiles(board);
  const script = Buffer.from(files.get(LOADER_FILE)!);
  const memory = Buffer.alloc(MIB);
  const bases: number[] = [];
  const names: string[] = [];
  const nameAt = (at: number) => script.toString("latin1", at, at + 56).split("\0")[0];
  const baseAt = (at: number) => bases[names.indexOf(nameAt(at))];
  for (let at = 0; at < script.length; at += 128) {
    const command = script.readUInt32LE(at);
    if (command === 1) {
      names.push(nameAt(at + 4));
      bases.push(names.length * 0x2_0000);
      memory.set(files.get(nameAt(at + 4))!, bases.at(-1));
    } else if (command === 2) {
      const field = baseAt(at + 4) + script.readUInt32LE(at + 116);
      memory.writeUInt32LE(memory.readUInt32LE(field) + baseAt(at + 60), field);
    } else if (command === 3) {
      const [result, start, length] = [60, 64, 68].map((field) => script.readUInt32LE(at + field));
      const file = memory.subarray(baseAt(at + 4));
      file[result] = checksum(file.subarray(start, start + length));
    }
  }
  const tableAt = (address: number) => memory.subarray(address, address + memory.readUInt32LE(address + 4));
  const entries = (root: Buffer, size: number) =>
    Array.from({ length: (root.length - 36) / size }, (_, index) =>
      tableAt(root.readUInt32LE(36 + size * index)),
    );
  const rsdp = memory.subarray(memory.indexOf("RSD PTR ")).subarray(0, 36);
  const [rsdt, xsdt] = [16, 24].map((field) => tableAt(rsdp.readUInt32LE(field)));
  const listed = entries(xsdt, 8);
  const all = [rsdt, xsdt, ...listed, tableAt(listed[0].readUInt32LE(140))];
  const tables = Object.fromEntries(all.map((table) => [table.toString("latin1", 0, 4), table]));
  return { rsdp, tables, listed, listedInRsdt: entries(rsdt, 4), tableAt };
}

test("every table is reachable and has a valid checksum", () => {
  const { rsdp, tables, listed, listedInRsdt, tableAt } = install(describeBoard());
  expect(Object.keys(tables)).toEqual(["RSDT", "XSDT", "FACP", "APIC", "HPET", "MCFG", "WAET", "DSDT"]);
  expect(listedInRsdt).toEqual(listed);
  for (const table of [rsdp, rsdp.subarray(0, 20), ...Object.values(tables)]) expect(checksum(table)).toBe(0);
  expect(tables.FACP).toHaveLength(244);
  expect(tableAt(tables.FACP.readUInt32LE(36)).toString("latin1", 0, 5)).toBe("FACS@");
});

test("the tables follow the firmware's choices, and the files keep their sizes", () => {
  const moved = { ...SETTINGS, pmBase: 0xb000, ecam: { start: 0xe000_0000, size: 64 * MIB } };
  const { FACP, MCFG } = install(describeBoard({ settings: () => moved })).tables;
  expect([56, 64, 76, 212].map((field) => FACP.readUInt32LE(field))).toEqual([
    0xb000, 0xb004, 0xb008, 0xb008,
  ]);
  expect([MCFG.readUInt32LE(44), MCFG[55]]).toEqual([0xe000_0000, 63]);

  const bare = describeBoard({ hpet: undefined, settings: () => ({ ...SETTINGS, ecam: undefined }) });
  expect(Object.keys(install(bare).tables)).toEqual(["RSDT", "XSDT", "FACP", "APIC", "WAET", "DSDT"]);
  const sizes = (board: BoardDescription) => [...buildAcpiFiles(board).values()].map((file) => file.length);
  expect(sizes(bare)).toEqual(sizes(describeBoard()));
});

test("the MADT lists each CPU and sends IRQ 0 to GSI 2", () => {
  const madt = install(describeBoard({ cpuCount: 2 })).tables.APIC.toString("hex");
  expect(madt).toContain(["0008000001000000", "0008010101000000", "010c00000000c0fe"].join(""));
  expect(madt).toContain("020a0000020000000000");
});

test("PCI's windows avoid RAM and ECAM, and cover the 64-bit BARs", () => {
  const board = describeBoard({ lowRam: 2 * GIB, highRam: GIB });
  const windows = (pciBars: typeof SETTINGS.pciBars) =>
    pciMemoryWindows(board, { ...SETTINGS, pciBars }).map(({ start, size }) => [start, start + size]);
  expect(windows([])).toEqual([
    [0xa_0000, 0xc_0000],
    [2 * GIB, 0xb000_0000],
    [0xc000_0000, 0xfec0_0000],
    [5 * GIB, 37 * GIB],
  ]);
  const bars = [3, 768, 900].map((start) => ({ start: start * GIB, size: MIB }));
  expect(windows(bars).at(-1)).toEqual([768 * GIB, 900 * GIB + MIB]);
});

test("the DSDT routes each pin to its PIRQ's link, for both interrupt models", () => {
  const { DSDT } = install(describeBoard()).tables;
  const slot2PinB = "\x0c\xff\xff\x02\x00\x01";
  for (const link of ["LNKH", "GSIH"]) expect(DSDT.toString("latin1")).toContain(`${slot2PinB}${link}\0`);
});

const hasAcpica = spawnSync("acpiexec", ["-v"]).status === 0;

test.runIf(hasAcpica)(
  "ACPICA's interpreter can program and disable an interrupt link",
  () => {
    const folder = mkdtempSync(join(tmpdir(), "firmament-acpi-"));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    writeFileSync(join(folder, "dsdt.aml"), install(describeBoard()).tables.DSDT);
    const irq11 = "89 06 00 09 01 0B 00 00 00 79 00";
    const calls = [`_SRS (${irq11})`, "_CRS", "_STA", "_DIS", "_STA"];
    const batch = calls.map((call) => `evaluate \\_SB.LNKA.${call}`).join(";");
    const { stdout } = spawnSync("acpiexec", ["-b", batch, "dsdt.aml"], { cwd: folder, encoding: "utf8" });
    expect(stdout).not.toMatch(/ACPI (Error|Exception)|Firmware Error|failed/);
    expect(stdout).toContain(irq11);
    expect(stdout.match(/(?<=\[Integer\] = 0+)[9B]/g)).toEqual(["B", "9"]);
  },
  30_000,
);
