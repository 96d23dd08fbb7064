import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { messageApplication } from "../../scripts/guests/efi-application.ts";
import { MemoryFile } from "./memory-file.ts";
import { recogniseProgram } from "./programs.ts";
import { bootSector } from "./testing/images.ts";

const MULTIBOOT = "\x02\xb0\xad\x1b\0\0\0\0\xfe\x4f\x52\xe4";
const bytesOf = (text: string) => Buffer.from(text.padEnd(1024, "\0"), "latin1");
const rom = (name: string) => readFileSync(new URL(`../../public/guests/${name}`, import.meta.url));

function ia32Application() {
  const bytes = Buffer.from(messageApplication([], 0));
  bytes.writeUInt16LE(0x14c, bytes.readUInt32LE(0x3c) + 4);
  return bytes;
}

test.each<[string, () => Uint8Array, string?, string?]>([
  ["a Multiboot kernel", () => bytesOf(`code${MULTIBOOT}`), "multiboot-kernel", "bios"],
  ["a wrong checksum", () => bytesOf(MULTIBOOT.slice(0, 8)), undefined, undefined],
  [
    "a kernel behind a boot sector",
    () => Buffer.concat([bootSector("\xfa"), bytesOf(MULTIBOOT)]),
    undefined,
    undefined,
  ],
  ["Linux without an EFI stub", () => bytesOf(`${"".padEnd(0x202)}HdrS`), "kernel", "bios"],
  ["a 64-bit application", () => messageApplication([], 0), "efi-application", undefined],
  ["a 32-bit application", ia32Application, "efi-application", "uefi-ia32"],
  ["iPXE", () => rom("efi-e1000.rom"), "option-rom", "bios"],
  ["SeaVGABIOS", () => rom("vgabios-stdvga.bin"), "display-rom", "bios"],
  ["a ROM's signature alone", () => Buffer.of(0x55, 0xaa, 1), undefined, undefined],
])("%s", async (_, make, kind, firmware) => {
  const program = await recogniseProgram(new MemoryFile("file", new Uint8Array(make())));
  expect([program?.kind, program?.method?.firmware]).toEqual([kind, firmware]);
});

test("a VGA BIOS names its adapter's vendor, however deep its PCI data lies", async () => {
  const file = new MemoryFile("file", new Uint8Array(rom("vgabios-cirrus.bin")));
  expect((await recogniseProgram(file))?.pciVendor).toBe(0x1013);
});
