import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { recognise } from "./recognise.ts";
import { codeFile, fileWith, SIZES, variablesFile } from "./testing/samples.ts";

test.each([
  ["firmware", codeFile("disk.img", 2 ** 21)],
  ["firmware-code", codeFile("disk.img", SIZES.code4M)],
  ["firmware-variables", variablesFile("disk.img", SIZES.variables2M)],
  ["rom", fileWith("disk.img", 2 ** 18, [-16, "\xea\x5b\xe0\x00\xf0"])],
  ["kernel", fileWith("disk.img", 9000, [510, "\x55\xaa"], [0x202, "HdrS"])],
  ["disk", fileWith("OVMF_CODE.fd", 2 ** 21, [510, "\x55\xaa"])],
  ["disk", fileWith("blank.qcow2", 3)],
])("knows a %s by content, whatever its name", async (kind, file) => {
  expect(await recognise(file)).toBe(kind);
});

test.each([
  ["a is empty", new File([], "a")],
  ["a is a web page", new File(["\ufeff\n<!-- saved -->\n<!DOCTYPE html><title>404"], "a")],
  ["a is packed with gzip", new File([gzipSync("disk")], "a")],
  ["a is a qcow2 image", fileWith("a", 4096, [0, "QFI\xfb"])],
  ["a is a VHD image", fileWith("a", 4096, [-512, "conectix"])],
  ["a starts like UEFI firmware, but is cut short", fileWith("a", 2 ** 20, [40, "_FVH"])],
  ["a starts like UEFI firmware, but is cut short", variablesFile("a", 4096, SIZES.variables2M)],
])("says that %s", async (message, file) => {
  await expect(recognise(file)).rejects.toThrow(message);
});
