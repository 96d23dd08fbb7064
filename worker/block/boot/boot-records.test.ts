import fc from "fast-check";
import { expect, test } from "vitest";
import { bootableIso } from "../../../scripts/guests/iso.ts";
import { MemoryFile } from "../memory-file.ts";
import { bootSector, KIB, MIB, Workshop } from "../testing/images.ts";
import { readBootRecords } from "./boot-records.ts";

const SYSTEM_GUID = Buffer.from("28732ac11ff8d211ba4b00a0c93ec93b", "hex");
const CODE = "\xfa\x31\xc0\xcd\x13";

async function verdict(bytes: Uint8Array) {
  const { drive, methods } = await readBootRecords(new MemoryFile("image", new Uint8Array(bytes)));
  return [drive, ...new Set(methods.map(({ firmware }) => firmware))].join(" ");
}

/** A FAT volume from mformat, with empty files. */
function volume(format: string, ...paths: string[]) {
  const workshop = new Workshop();
  const files = paths.map((path) => `mkdir -p "$(dirname tree/${path})"; touch tree/${path};`).join(" ");
  workshop.run(`${files} mformat -C ${format} -i fat ::; [ ! -d tree ] || mcopy -s -i fat tree/* ::`);
  return workshop.get("fat");
}

const floppy = (...paths: string[]) => volume("-f 1440", ...paths);
const padded = (bytes: Uint8Array, size: number) => Buffer.concat([bytes], size);

function withCode(fat: Buffer, code: string) {
  fat.fill(0, 62, 510).write(code, 62, "latin1");
  return fat;
}

function mbrDisk(code: string, contents: Buffer, status = 0x80) {
  const head = padded(bootSector(code), 32 * KIB);
  head.set([status, 0, 0, 0, 0x06, 0, 0, 0, 64], 446);
  return Buffer.concat([head, contents]);
}

function gptDisk(code: string, contents: Buffer) {
  const disk = mbrDisk(code, contents, 0);
  disk[450] = 0xee;
  disk.write("EFI PART", 512);
  disk.set([2, 0, 0, 0, 0, 0, 0, 0, 4, 0, 0, 0, 128], 512 + 72);
  disk.set(SYSTEM_GUID, 1024 + 128);
  disk[1024 + 128 + 32] = 64;
  return disk;
}

/** With `efi`, a second section of the catalogue names that image, which is the disc's first file. */
function disc(efi?: Buffer) {
  const iso = bootableIso("TEST", { "a.img": efi ?? Buffer.alloc(1), "b.bin": Buffer.alloc(2048) }, "b.bin");
  if (efi) {
    iso.set([0x91, 0xef, 1], 19 * 2048 + 64);
    iso.set([0x88, 0, 0, 0, 0, 0, 1, 0, 23], 19 * 2048 + 96);
  }
  return iso;
}

const X64 = "efi/boot/bootx64.efi";
const IA32 = "EFI/BOOT/BOOTIA32.EFI";
const DOS = `${CODE}IO      SYS`;
const CHAIN = `${CODE}Invalid partition table`;
const crowd = Array.from({ length: 40 }, (_, index) => `efi/boot/a${index}`);

test.each<[string, () => Uint8Array, string]>([
  ["a blank disk", () => Buffer.alloc(MIB), "disk"],
  ["a bare boot sector", () => bootSector(CODE), "floppy bios"],
  ["one that reads by LBA", () => bootSector("\xb4\x42\xcd\x13"), "disk bios"],
  ["one on a large disk", () => padded(bootSector(CODE), 2 * MIB), "disk bios"],
  ["a formatted floppy", () => floppy("note.txt"), "floppy"],
  ["a floppy that DOS formatted", () => withCode(floppy("note.txt"), DOS), "floppy"],
  ["one with DOS on it", () => withCode(floppy("io.sys"), DOS), "floppy bios"],
  ["a script for the shell", () => withCode(floppy("startup.nsh"), CODE), "floppy uefi bios"],
  ["a loader in a long FAT12 directory", () => floppy(...crowd, X64), "floppy uefi"],
  ["a 32-bit loader on FAT16", () => mbrDisk("", volume("-T 8400 -c 1", ...crowd, IA32)), "disk uefi-ia32"],
  ["both loaders on FAT32", () => volume("-F -T 68000 -c 1", ...crowd, IA32, X64), "disk uefi uefi-ia32"],
  ["an MBR that starts DOS", () => mbrDisk(CHAIN, withCode(floppy("io.sys"), DOS)), "disk bios"],
  ["an MBR with nothing to start", () => mbrDisk(CHAIN, floppy()), "disk"],
  ["an MBR with a loader of its own", () => mbrDisk(CODE, floppy(), 0), "disk bios"],
  ["a GPT for both", () => gptDisk(CODE, floppy(X64)), "disk uefi bios"],
  ["a GPT with a vendor's loader", () => gptDisk(CODE, floppy("efi/debian/grubx64.efi")), "disk uefi bios"],
  ["a GPT whose system partition is empty", () => gptDisk(CODE, floppy()), "disk bios uefi"],
  ["a CD for a BIOS", () => disc(), "cd bios"],
  ["a CD for both", () => disc(floppy(X64)), "cd uefi bios"],
  ["a CD for 32-bit UEFI", () => disc(floppy(IA32)), "cd uefi-ia32 bios"],
  ["a CD of data", () => disc().fill(0, 17 * 2048, 18 * 2048), "cd"],
  [
    "an ISO that boots only as a disk",
    () =>
      disc()
        .fill(0, 17 * 2048, 18 * 2048)
        .fill(bootSector(CODE), 0, 512),
    "floppy bios",
  ],
])("%s", async (_, make, expected) => {
  expect(await verdict(make())).toBe(expected);
});

test("damaged records give a verdict after little reading", async () => {
  const esp = floppy(...crowd, X64).subarray(0, 64 * KIB);
  const samples = [gptDisk(CHAIN, esp), mbrDisk(CHAIN, esp), disc(esp), esp];
  const starts = [0, 440, 580, 1150, 17 * 2048, 19 * 2048, 32 * KIB, 32 * KIB + 512, 23 * 2048];
  const damage = fc.tuple(fc.constantFrom(...starts), fc.nat(110), fc.constantFrom(0, 1, 2, 3, 0x80, 0xff));
  const property = fc.asyncProperty(
    fc.constantFrom(...samples),
    fc.array(damage, { size: "+1" }),
    async (sample, changes) => {
      const bytes = new Uint8Array(sample);
      for (const [start, offset, value] of changes) bytes[start + offset] = value;
      const file = new MemoryFile("image", bytes);
      const read = file.read.bind(file);
      let total = 0;
      file.read = (offset, target) => {
        total += target.length;
        return read(offset, target);
      };
      await readBootRecords(file);
      expect(total).toBeLessThan(4 * MIB);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 200 });
});
