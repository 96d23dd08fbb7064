import { expect, test } from "vitest";
import * as aml from "./aml.ts";

const hex = (bytes: aml.Aml) => Buffer.from(bytes).toString("hex");

test("integers take their shortest form", () => {
  const encoded = [0, 1, 2, 0x100, 0x1_0000, 2 ** 32].map((value) => hex(aml.encode(value)));
  expect(encoded).toEqual(["00", "01", "0a02", "0b0001", "0c00000100", "0e0000000001000000"]);
});

test("names are padded, prefixed and checked", () => {
  const text = (path: string) => Buffer.from(aml.encode(path)).toString("latin1");
  expect(["A", "^A.B", "\\_SB.PCI0.ISA"].map(text)).toEqual(["A___", "^.A___B___", "\\/\x03_SB_PCI0ISA_"]);
  expect(() => aml.encode("TOOLONG")).toThrow("not an AML name");
});

test.each([
  [62, "3f"],
  [63, "4104"],
  [4093, "4fff"],
  [4094, "810001"],
])("a body of %i bytes has the package length %s", (size, length) => {
  const encoded = aml.otherwise(Array.from({ length: size }, () => 0));
  expect(hex(encoded.slice(1, -size))).toBe(length);
});

test("ids and UUIDs are packed as ASL packs them", () => {
  expect(hex(aml.eisaId("PNP0A08"))).toBe("0c41d00a08");
  expect(hex(aml.toUuid("33db4d5b-1ff7-401c-9657-7441c03dd766"))).toBe(
    "11130a105b4ddb33f71f1c4096577441c03dd766",
  );
});
