import { expect, test } from "vitest";
import { parseVmConfig } from "../config/vm-config.ts";
import { firmwareOf, parseDescriptor } from "./descriptor.ts";
import { matchesGlob, mismatchOf } from "./descriptor-search.ts";
import { descriptor } from "./testing/descriptors.ts";

const parse = (changes: object) =>
  parseDescriptor(Buffer.from(JSON.stringify(descriptor("code.fd", changes))), "my.json");
const executable = { filename: "a", format: "qcow2" };

test("a byte-order mark, CRLF and UTF-16 make no difference", () => {
  const plain = descriptor("código.fd");
  const text = JSON.stringify(plain, null, 2).replaceAll("\n", "\r\n");
  for (const marked of [text, `\ufeff${text}`]) {
    const wide = () => Buffer.from(marked, "utf16le");
    for (const bytes of [Buffer.from(marked), wide(), wide().swap16()]) {
      expect(parseDescriptor(bytes, "my.json")).toEqual(plain);
    }
  }
});

test.each([
  ["interface-types", { "interface-types": [] }],
  ["targets.0.machines", { targets: [{ architecture: "x86_64" }] }],
  ["interface-types.0", { "interface-types": ["UEFI"] }],
  ["features.1", { features: ["acpi-s3", 4] }],
  ["mapping.device", { mapping: { device: "floppy" } }],
  ["mapping.filename", { mapping: { device: "memory" } }],
  ["mapping.nvram-template", { mapping: { device: "flash", executable } }],
  ["mapping.executable.format", { mapping: { device: "flash", executable: { filename: "a" } } }],
])("a mistake in %s is named with the file", (field, changes) => {
  expect(() => parse(changes)).toThrow(`my.json: ${field}: `);
});

test("bad JSON is named with its line", () => {
  const text = '{\r\n"a": 1,\r\n}';
  expect(() => parseDescriptor(Buffer.from(text), "my.json")).toThrow("my.json: not valid JSON: line 3: ");
  expect(() => parseDescriptor(Buffer.from('{\n"é": 1}', "latin1"), "my.json")).toThrow(
    "my.json: line 2 is in an unknown encoding",
  );
});

test("no mapping lets the guest write to a file", () => {
  const mapped = (mapping: object) => firmwareOf(parse({ mapping, "x-later": 1, features: ["x-later"] }));
  const code = { file: "a", format: "qcow2", readOnly: true, snapshot: false };
  const overlaid = { ...code, readOnly: false, snapshot: true };
  const flash = { device: "flash", executable };
  expect(mapped({ ...flash, "nvram-template": executable })).toEqual({
    type: "flash",
    code,
    variables: overlaid,
  });
  expect(mapped({ ...flash, mode: "combined" })).toEqual({ type: "flash", code: overlaid });
  expect(mapped({ ...flash, mode: "stateless" })).toEqual({ type: "flash", code });
  expect(mapped({ device: "memory", filename: "a" })).toEqual({ type: "rom", file: "a" });
});

test("globs match as fnmatch does", () => {
  const matching = ["*", "pc-q35-*", "pc-*-?.2", "pc-q35-[4-9].*", "pc-q35-[!2].2", "pc-q35-7.2"];
  const others = ["q35", "pc-q35-", "pc-q35.7.2", "pc-q35-[!7].2", "pc-q35-[9-1].2", "pc-(q35)-*", "["];
  expect([...matching, ...others].filter((pattern) => matchesGlob(pattern, "pc-q35-7.2"))).toEqual(matching);
});

test("the interface, the CPU's architecture and the machine must match", () => {
  const mismatch = (changes: object, wishes = {}, cpu = {}) =>
    mismatchOf(parse(changes), parseVmConfig({ cpu, firmware: { type: "rom", file: "a" } }), wishes);
  const ia32 = { targets: [{ architecture: "i386", machines: ["pc-q35-*"] }] };
  expect(mismatch({}, { interfaceType: "bios" })).toBe("interface-types: no bios");
  expect(mismatch({ targets: [{ architecture: "x86_64", machines: ["microvm"] }] })).toMatch(
    "not for pc-q35",
  );
  expect(mismatch({}, {}, { model: "coreduo" })).toBe("targets: not for i386");
  expect(mismatch(ia32)).toBe("targets: not for x86_64");
  expect(mismatch(ia32, { architecture: "i386" })).toBeUndefined();
  expect(mismatch(ia32, {}, { features: { lm: false } })).toBeUndefined();
});
