import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratchFolder } from "../../cli/testing/scratch-folder.ts";
import { SEABIOS_NAME } from "../../worker/config/guests.ts";
import { assemble } from "./testing/console-rom.ts";
import { Emulator } from "./testing/emulator.ts";
import { guestFile } from "./testing/guests.ts";

test.each([
  ["cyls=100,heads=4,secs=17", "62 03 11"],
  ["lcyls=50,lheads=8,lsecs=17", "30 07 11"],
])(
  "SeaBIOS boots a bare sector from A:, which uses B: and an IDE disk with %s",
  async (geometry, reported) => {
    const folder = scratchFolder();
    const [floppy, disk] = [join(folder, "floppy"), join(folder, "disk")];
    const contents = Buffer.alloc(4 << 20, "thirteen long");
    writeFileSync(floppy, Buffer.alloc(720 << 10));
    writeFileSync(disk, contents.fill(Buffer.of(0x55, 0xaa), 510, 512));
    const vm = new Emulator([
      ..."-M pc -m 64 -global isa-fdc.bootindexA=1 -bios".split(" "),
      guestFile(SEABIOS_NAME),
      ...[
        `if=floppy,file=${assemble("legacy-disks.s")}`,
        `if=floppy,file=${floppy}`,
        `if=none,id=c,file=${disk}`,
      ].flatMap((drive) => ["-drive", `${drive},format=raw`]),
      "-device",
      `ide-hd,drive=c,bus=ide.0,bootindex=2,${geometry}`,
    ]);
    expect((await vm.waitFor(/((?:\w\w ){8})\n/))[1]).toBe(`${reported} 4F 01 12 00 00 `);
    const copied = contents.subarray(512, 3 * 512);
    expect(readFileSync(floppy).subarray(8 * 512, 10 * 512)).toEqual(copied);
    expect(readFileSync(disk).subarray(3 * 512, 5 * 512)).toEqual(copied);
  },
);
