import { expect, test } from "vitest";
import { GIB } from "../bus/layout.ts";
import { checksum } from "./byte-writer.ts";
import { buildSmbios } from "./smbios.ts";
import { describeBoard } from "./testing/board.ts";

const uuid = "01234567-89ab-cdef-0123-456789abcdef";
const built = buildSmbios(describeBoard({ uuid, lowRam: 2 * GIB, highRam: GIB, cpuCount: 2 }));

function structures(tables = built.tables) {
  const found = [];
  for (let rest = Buffer.from(tables); rest.length > 0; ) {
    const end = rest.indexOf("\0\0", rest[1]);
    found.push({
      fields: rest.subarray(0, rest[1]),
      strings: rest.toString("utf8", rest[1], end).split("\0"),
    });
    rest = rest.subarray(end + 2);
  }
  return found;
}

test("the structures have the lengths of version 2.8, and handles of their own", () => {
  const all = structures().map(({ fields }) => fields);
  const shapes = all.map((fields) => `${fields[0]}:${fields.length}`).join(" ");
  expect(shapes).toBe("1:27 3:22 4:42 4:42 16:23 17:40 19:31 19:31 32:11 127:4");
  expect(new Set(all.map((fields) => fields.readUInt16LE(2))).size).toBe(all.length);
});

test("they name the machine and its memory", () => {
  const all = structures();
  expect(all[0].strings).toEqual(["Firmament", "Test PC"]);
  expect(all[0].fields.toString("hex", 8, 24)).toBe("67452301ab89efcd0123456789abcdef");
  expect(all[5].fields.readUInt16LE(0x0c)).toBe(3072);
  expect([4, 8].map((field) => all[7].fields.readUInt32LE(field))).toEqual([4 << 20, (5 << 20) - 1]);
});

test("the anchor describes the tables", () => {
  const anchor = Buffer.from(built.anchor);
  expect([anchor.length, checksum(anchor), checksum(anchor.subarray(16))]).toEqual([31, 0, 0]);
  expect([anchor.readUInt16LE(0x16), anchor.readUInt16LE(0x1c)]).toEqual([built.tables.length, 10]);
});

test("the user's strings fill types 0 to 3", () => {
  const smbios = {
    bios: { vendor: "V", version: "1", date: "D", release: "2.3", uefi: true },
    system: { manufacturer: "", serial: "42" },
    baseboard: { location: "here" },
    chassis: { asset: "tag" },
    oemStrings: [],
  };
  const [bios, system, baseboard, chassis] = structures(buildSmbios(describeBoard({ smbios })).tables);
  expect(bios.fields.toString("hex")).toBe("00180000010200e803000800000000000000001c0203ffff");
  expect(bios.strings).toEqual(["V", "1", "D"]);
  expect([[...system.fields.subarray(4, 8)], system.strings]).toEqual([
    [0, 1, 0, 2],
    ["Test PC", "42"],
  ]);
  expect([baseboard.fields.length, baseboard.strings[baseboard.fields[10] - 1]]).toEqual([15, "here"]);
  expect(chassis.strings[chassis.fields[8] - 1]).toBe("tag");
});
