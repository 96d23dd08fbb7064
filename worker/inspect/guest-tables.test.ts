import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { MIB } from "../bus/layout.ts";
import { buildAcpiFiles } from "../firmware/acpi/files.ts";
import { ByteWriter, checksum } from "../firmware/byte-writer.ts";
import { buildSmbios } from "../firmware/smbios.ts";
import { describeBoard } from "../firmware/testing/board.ts";
import { guidBytes } from "../firmware/uuid.ts";
import { fuzzBytes } from "../testing/fuzz.ts";
import { decodeAcpiTable, summariseAcpiTable } from "./acpi-fields.ts";
import { findAcpiTables } from "./acpi-tables.ts";
import type { Guest } from "./guest-tables.ts";
import { decodePciConfig } from "./pci-fields.ts";
import { decodeSmbiosTable } from "./smbios-fields.ts";
import { findSmbiosTables } from "./smbios-tables.ts";

const uuid = "01234567-89ab-cdef-0123-456789abcdef";
const board = describeBoard({ uuid, cpuCount: 2 });
const smbios = buildSmbios(board);
const FILES = new Map([
  ...buildAcpiFiles(board),
  ["etc/smbios/smbios-anchor", smbios.anchor],
  ["etc/smbios/smbios-tables", smbios.tables],
]);

/** The ACPI tables are at address 0, where they need no linking. */
function setUp() {
  const ram = Buffer.alloc(5 * MIB);
  ram.set(FILES.get("etc/acpi/tables")!);
  const guest: Guest = {
    lowRamEnd: ram.length,
    firmwareFile: (name) => FILES.get(name),
    read(address, length) {
      const bytes = new Uint8Array(length);
      bytes.set(ram.subarray(address, address + length));
      return bytes;
    },
  };
  const placeRootPointer = (address: number) => {
    ram.set(FILES.get("etc/acpi/rsdp")!, address);
    ram[address + 8] = checksum(ram.subarray(address, address + 20));
  };
  return { ram, guest, placeRootPointer };
}

describe("ACPI", () => {
  test("is what fw_cfg offers until the guest has its own", () => {
    const { origin, tables } = findAcpiTables(setUp().guest);
    expect(origin).toBe("fw-cfg");
    expect(tables.map(({ name }) => name).join(" ")).toBe("RSDP XSDT FACP APIC HPET MCFG WAET DSDT FACS");
    expect(decodeAcpiTable(tables[2])[0].fields).toContainEqual(["PM_TMR_BLK", "0x608"]);
    expect(decodeAcpiTable(tables[3]).filter(({ title }) => title === "Local APIC")).toHaveLength(2);
  });

  test.each([
    ["legacy-anchor", 0xf_5a10],
    ["search", 0x47_e014],
  ])("is found by %s", (origin, address) => {
    const { guest, placeRootPointer } = setUp();
    placeRootPointer(address);
    const found = findAcpiTables(guest);
    expect([found.origin, found.tables[0].address, found.tables.length]).toEqual([origin, address, 9]);
    expect(summariseAcpiTable(found.tables[2])).toContain("wrong checksum");
  });

  test.each([
    [4, 72],
    [8, 120],
  ])("is found through a system table with %i-byte pointers", (width, size) => {
    const { ram, guest, placeRootPointer } = setUp();
    const [systemTable, entries, rootPointer] = [0x20_0018, 0x21_0018, 0x22_0100];
    placeRootPointer(rootPointer);
    ram.set(new ByteWriter().text("IBI SYST").u64(systemTable).finish(), 4 * MIB);
    ram.set(new ByteWriter().text("IBI SYST").u32(0).u32(size).finish(), systemTable);
    ram.writeUInt32LE(0xffff_ffff, systemTable + size - 2 * width);
    ram.writeUInt32LE(entries, systemTable + size - width);
    const entry = new ByteWriter().bytes(guidBytes("8868e871-e4f1-11d3-bc22-0080c73c8881")).u64(rootPointer);
    ram.set(entry.finish(), entries + 16 + width);
    const { origin, tables } = findAcpiTables(guest);
    expect([origin, tables[0].address]).toEqual(["system-table", rootPointer]);
  });

  test("survives a table that lists itself, one of 4 GiB and an entry of no length", () => {
    const { ram, guest, placeRootPointer } = setUp();
    placeRootPointer(0xf_0000);
    const at = Object.fromEntries(findAcpiTables(guest).tables.map(({ name, address }) => [name, address!]));
    ram.writeUInt32LE(at.XSDT, at.XSDT + 36);
    ram.writeUInt32LE(0xffff_ffff, at.HPET + 4);
    ram[at.APIC + 45] = 0;
    const { tables } = findAcpiTables(guest);
    expect(tables.map(({ name }) => name).join(" ")).toBe("RSDP XSDT APIC MCFG WAET");
    expect(decodeAcpiTable(tables[2])[1].title).toBe("The entry at 0x2C has a wrong length");
  });
});

test("SMBIOS is what fw_cfg offers, and then what the guest has", () => {
  const { ram, guest } = setUp();
  const system = () => findSmbiosTables(guest).tables.find(({ name }) => name === "Type 1")!;
  expect(system().address).toBeUndefined();
  expect(decodeSmbiosTable(system())[0].fields).toContainEqual(["UUID", uuid]);

  const anchor = new ByteWriter().text("_SM3_").u8(0).u8(24).zeros(5).u32(0xffff_ffff).u64(MIB).finish();
  anchor[5] = checksum(anchor);
  ram.set(anchor, 0xf_0000);
  ram.set(smbios.tables, MIB);
  ram.write("Best", ram.indexOf("Test PC", MIB));
  expect(decodeSmbiosTable(system())[0].fields).toContainEqual(["Product", "Best PC"]);
  expect(findSmbiosTables(guest).tables.at(-1)!.name).toBe("Type 127");
});

test("a circle of PCI capabilities is followed once", () => {
  const config = new Uint8Array(256);
  config.set([0x10], 0x06);
  config.set([0x40], 0x34);
  config.set([0x11, 0x40, 0x02, 0x80, 0x01, 0x10, 0, 0], 0x40);
  const [, ...capabilities] = decodePciConfig(config);
  expect(capabilities).toHaveLength(1);
  expect(Object.fromEntries(capabilities[0].fields)).toMatchObject({ Vectors: "3", Table: "BAR 1 + 0x1000" });
});

test("any bytes decode to a bounded number of sections", () => {
  const names = fc.constantFrom("RSDP", "XSDT", "FACP", "APIC", "MCFG", "DMAR", "Entry point", "Type 1");
  const property = fc.property(names, fc.uint8Array({ maxLength: 900, size: "max" }), (name, bytes) => {
    for (const decode of [decodeAcpiTable, decodeSmbiosTable]) {
      expect(decode({ name, bytes }).length).toBeLessThanOrEqual(66);
    }
  });
  fc.assert(property, { seed: 1 });
});

test.each(["etc/acpi/rsdp", "etc/acpi/tables", "etc/smbios/smbios-anchor", "etc/smbios/smbios-tables"])(
  "tables are found and decoded in spite of damage to %s",
  (path) => {
    const { guest } = setUp();
    return fuzzBytes(FILES.get(path)!, 10, (bytes) => {
      const firmwareFile = (name: string) => (name === path ? bytes : FILES.get(name));
      const damaged = { ...guest, lowRamEnd: MIB, firmwareFile };
      for (const table of findAcpiTables(damaged).tables) {
        summariseAcpiTable(table);
        decodeAcpiTable(table);
      }
      for (const table of findSmbiosTables(damaged).tables) decodeSmbiosTable(table);
    });
  },
);

test("any configuration space decodes to a bounded number of sections", () => {
  const property = fc.property(fc.noBias(fc.uint8Array({ minLength: 256, maxLength: 256 })), (config) => {
    expect(decodePciConfig(config).length).toBeLessThanOrEqual(66);
  });
  fc.assert(property, { seed: 1 });
});
