import { expect, test } from "vitest";
import { GIB, MIB } from "../bus/layout.ts";
import { UserError } from "../bus/user-error.ts";
import { needsBios, prepareDirectBoot } from "./kernel.ts";
import { bzImage } from "./testing/kernels.ts";

function portableExecutable({ machine = 0x8664, subsystem = 10 } = {}) {
  const image = Buffer.alloc(0x400, "MZ");
  image.writeUInt32LE(0x80, 0x3c);
  image.write("PE\0\0", 0x80);
  image.writeUInt16LE(machine, 0x84);
  image.writeUInt16LE(subsystem, 0xdc);
  return image;
}

function prepare(bytes: Uint8Array, initrdSize = 5000, lowRam = 64 * MIB) {
  const initrd = { name: "initrd.img", bytes: new Uint8Array(initrdSize) };
  return prepareDirectBoot({ image: { name: "image", bytes }, initrd, commandLine: "quiet" }, lowRam, "uefi");
}

test("splits a bzImage, and fills in the header of a copy", () => {
  const image = bzImage();
  const { setup, kernel, initrd, commandLine } = prepare(image);
  const header = Buffer.from(setup.data);
  expect([header.length, kernel.data.length, kernel.address]).toEqual([1536, 0x1000, MIB]);
  expect(initrd.address).toBe(64 * MIB - 0x28000 - 0x2000);
  expect([0x218, 0x21c, 0x228].map((field) => header.readUInt32LE(field))).toEqual([
    initrd.address,
    5000,
    0x2_0000,
  ]);
  expect([header[0x210], header[0x211]]).toEqual([0xb0, 0x81]);
  expect(Buffer.from(commandLine.data).toString()).toBe("quiet\0");
  expect(image).toEqual(bzImage());
});

test("keeps the initrd below the kernel's own limit", () => {
  expect(prepare(bzImage(), 4096, 2 * GIB).initrd.address).toBe(GIB - 4096);
});

test("passes an EFI application on unchanged", () => {
  const { setup, kernel } = prepare(portableExecutable());
  expect(Buffer.concat([setup.data, kernel.data])).toEqual(portableExecutable());
});

test.each([
  ["neither a Linux bzImage nor", Buffer.alloc(0)],
  ["neither a Linux bzImage nor", Buffer.from("<!doctype html>")],
  ["an ELF file", Buffer.from("\x7fELF")],
  ["built for a processor other than x86", portableExecutable({ machine: 0xaa64 })],
  ["a PE program or driver", portableExecutable({ subsystem: 3 })],
  ["too old", bzImage({ version: 0x200 })],
  ["truncated", bzImage({ paragraphs: 0x8_0000 })],
  ["truncated", bzImage().subarray(0, 1000)],
])("refuses a file that is %s", (message, image) => {
  expect(() => prepare(image)).toThrow(UserError);
  expect(() => prepare(image)).toThrow(`image is ${message}`);
});

test("refuses an initrd that RAM can't hold", () => {
  expect(() => prepare(bzImage(), 63 * MIB)).toThrow("too little RAM for image and initrd.img");
});

function prepareForBios(bytes: Uint8Array, commandLine: string) {
  const boot = prepareDirectBoot({ image: { name: "image", bytes }, commandLine }, 64 * MIB, "bios");
  return { ...boot, header: Buffer.from(boot.setup.data) };
}

test.each([
  ["vga=ask", 0xfffd],
  ["ro vga=0x317 quiet", 0x317],
  ["vga=ext vga=791", 791],
  ["novga=1", 0],
])("puts the video mode of '%s' in the header", (commandLine, mode) => {
  expect(prepareForBios(bzImage(), commandLine).header.readUInt16LE(0x1fa)).toBe(mode);
});

test("gives the old protocols their addresses and their way to the command line", () => {
  const headerless = bzImage().fill(0, 0x202);
  headerless.writeUInt16LE(0xaa55, 0x1fe);
  for (const [image, address] of [
    [bzImage({ version: 0x201 }), MIB],
    [headerless, 0x1_0000],
  ] as const) {
    const { setup, kernel, commandLine, header } = prepareForBios(image, "ro");
    expect([setup.address, kernel.address, commandLine.address]).toEqual([0x9_0000, address, 0x9_9ff0]);
    expect([header.readUInt16LE(0x20), header.readUInt16LE(0x22)]).toEqual([0xa33f, 0x9ff0]);
  }
});

test("a bzImage needs a BIOS unless it has an EFI stub or is relocatable", () => {
  const images = [
    bzImage(),
    bzImage().fill("MZ", 0, 2),
    bzImage().fill(1, 0x234, 0x235),
    portableExecutable(),
  ];
  expect(images.map(needsBios)).toEqual([true, false, false, false]);
});
