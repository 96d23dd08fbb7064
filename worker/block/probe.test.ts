import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { checkFlash, checkRom } from "./firmware-image.ts";
import { MemoryFile } from "./memory-file.ts";
import { openImage } from "./open-image.ts";
import { probe } from "./probe.ts";
import { RawDisk } from "./raw-disk.ts";
import { KIB, MIB, noise, Workshop } from "./testing/images.ts";

function bytesWith(size: number, ...patches: [offset: number, text: string][]) {
  const bytes = Buffer.alloc(size);
  for (const [offset, text] of patches) bytes.write(text, offset < 0 ? size + offset : offset, "latin1");
  return bytes;
}

const code = (size: number) => bytesWith(size, [40, "_FVH"], [-20, "VTF\0"]);
const STORE_GUID = Buffer.from("8d2bf1ff96768b4ca9852747075b4f50", "hex").toString("latin1");
const VARIABLES = bytesWith(128 * KIB, [16, STORE_GUID], [32, "\0\0\x02"], [40, "_FVH"]);
const CODE = code(2 * MIB - 128 * KIB);
const ISO = bytesWith(
  2 * MIB,
  [32 * KIB, "\x01CD001"],
  [32 * KIB + 80, "\0\x04"],
  [32 * KIB + 128, "\0\x08"],
);
const gpt = (type: string) =>
  bytesWith(
    MIB,
    [512, "EFI PART"],
    [584, "\x02"],
    [592, "\x80"],
    [596, "\x80"],
    [1024, type],
    [1064, "\0\x07"],
  );
const GPT = gpt("used");

test.each([
  ["firmware", Buffer.concat([VARIABLES, CODE])],
  ["firmware-code", CODE],
  ["firmware-variables", VARIABLES],
  ["rom", bytesWith(64 * KIB, [-16, "\xea\x5b\xe0\x00\xf0"])],
  ["kernel", bytesWith(KIB, [0, "MZ"], [0x202, "HdrS"])],
  ["efi-application", bytesWith(KIB, [0, "MZ"], [0x3c, "\x80"], [0x80, "PE"], [0x80 + 92, "\x0a"])],
  ["initrd", bytesWith(KIB, [0, "070701"])],
  ["initrd", gzipSync(bytesWith(KIB, [0, "070701"]))],
  ["iso", ISO],
  ["disk", GPT],
  // An entry without a type is unused, wherever it says that it ends.
  ["disk", gpt("").subarray(0, MIB / 2)],
  ["disk", noise(3)],
])("%s is recognised", async (kind, bytes) => {
  expect(await probe(new MemoryFile("file", bytes))).toEqual({ kind, format: "raw", needs: [] });
});

test("firmware is recognised inside qcow2", async () => {
  const shop = new Workshop();
  shop.put("code", CODE);
  shop.run("qemu-img convert -c -O qcow2 code image");
  expect(await probe(shop.file("image"))).toMatchObject({ kind: "firmware-code", format: "qcow2" });
});

test.each([
  ["is empty", Buffer.alloc(0)],
  ["is a web page", Buffer.from("\ufeff\n<!-- saved -->\n<!DOCTYPE html><p>Sign in")],
  ["is a web page", Buffer.from("\ufeff<html>", "utf16le")],
  ["is truncated", ISO.subarray(0, MIB)],
  ["is truncated", GPT.subarray(0, MIB / 2)],
  ["is encrypted", bytesWith(KIB, [0, "QFI\xfb\0\0\0\x03"], [35, "\x02"])],
  ["is packed with bzip2", Buffer.from("BZh91AY&SY")],
  ["starts like UEFI firmware, but is truncated", CODE.subarray(0, MIB)],
])("a file that %s is refused", async (cause, bytes) => {
  await expect(probe(new MemoryFile("file", bytes))).rejects.toThrow(`file ${cause}`);
});

test("a web page is refused even as format=raw", async () => {
  const page = new MemoryFile("page", Buffer.from("<html>Not found</html>"));
  await expect(openImage(page, { format: "raw" })).rejects.toThrow("page is a web page");
});

test("parts of firmware must fit together, and are no ROM alone", async () => {
  const chip = (name: string, bytes: Uint8Array) => new RawDisk(new MemoryFile(name, bytes));
  const variables = chip("vars", VARIABLES);
  await checkFlash(chip("code", CODE), variables);
  await expect(checkFlash(chip("code", code(3568 * KIB)), variables)).rejects.toThrow(
    "code and vars don't belong",
  );
  await expect(checkFlash(variables, chip("code", CODE))).rejects.toThrow("must come first");
  await checkRom("both", Buffer.concat([VARIABLES, CODE]));
  await expect(checkRom("code", CODE)).rejects.toThrow("code is the CODE of UEFI firmware alone");
});

test.each([
  [0, "QFI\xfb"],
  [0, "# Disk DescriptorFile"],
  [0, "\x1f\x8b\x08"],
  [0x40, "\x7f\x10\xda\xbe"],
  [64 * KIB - 512, "conectix"],
])("a disk that was guessed to be raw stays raw when %d gets %j", async (offset, text) => {
  const file = new MemoryFile("disk", new Uint8Array(64 * KIB));
  const signature = Buffer.from(text, "latin1");
  const disk = await openImage(file);
  const halves = [
    disk.write(offset, signature.subarray(0, 2)),
    disk.write(offset + 2, signature.subarray(2)),
  ];
  await expect(Promise.all(halves)).rejects.toThrow("allow it with format=raw");
  await disk.write(100, noise(2 * KIB));
  expect(await probe(file)).toMatchObject({ format: "raw" });
  await (await openImage(file, { format: "raw" })).write(offset, signature);
});
