/** Folders of the host as FAT disks, as mtools and fsck.fat see them. */

import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { expect, test, vi } from "vitest";
import type { Disk } from "../worker/block/disk.ts";
import { openFatDisk } from "../worker/files/fat/fat-disk.ts";
import { openNodeFolder } from "./folder.ts";
import { scratchFolder } from "./testing/scratch-folder.ts";

const PARTITION_OFFSET = 63 * 512;
const env = { ...process.env, LC_ALL: "C.UTF-8", PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
const run = (program: string, ...flags: string[]) => execFileSync(program, flags, { env, encoding: "utf8" });

function folderOf(files: Record<string, string | Uint8Array>) {
  const folder = scratchFolder();
  for (const [path, content] of Object.entries(files)) {
    fs.mkdirSync(dirname(join(folder, path)), { recursive: true });
    fs.writeFileSync(join(folder, path), content);
  }
  return folder;
}

const diskOf = async (folder: string) => openFatDisk(await openNodeFolder(folder));

/** Checks the partition with fsck.fat, and copies its files out with mtools. */
async function extract(disk: Disk) {
  const [image, copy] = [join(scratchFolder(), "partition"), scratchFolder()];
  let used = Buffer.alloc(0);
  for await (const { length } of disk.allocated!()) used = Buffer.alloc(length, 0xee);
  // An odd step starts and ends reads in the middle of everything.
  for (let at = 0; at < used.length; at += 7001) await disk.read(at, used.subarray(at, at + 7001));
  expect([used.readUInt32LE(454) * 512, used.readUInt32LE(458) * 512]).toEqual([
    PARTITION_OFFSET,
    disk.size - PARTITION_OFFSET,
  ]);
  fs.writeFileSync(image, used.subarray(PARTITION_OFFSET));
  fs.truncateSync(image, disk.size - PARTITION_OFFSET);
  const report = run("fsck.fat", "-nv", image);
  run("mcopy", "-sm", "-i", image, "::", copy);
  return { copy, report };
}

const FILES = {
  "EFI/BOOT/BOOTX64.EFI": randomBytes(100_000),
  "Grüße, 世界 and more.tar.gz": "non-ASCII",
  "exactly13.chr": "",
  ".hidden": "dot",
  "LONGNA~1.TXT": "looks generated",
  "long name one.txt": "one",
  "long name two.txt": randomBytes(32_768),
  [`a/b/c/${"n".repeat(200)}`]: "deep",
};
const MANY = Object.fromEntries(
  Array.from({ length: 600 }, (_, index) => [`file number ${index}`, `${index}`]),
);

test.each([
  [16, FILES],
  [32, { ...FILES, ...MANY }],
])("a FAT%i disk is sound and holds every name and byte", async (bits, files) => {
  const folder = folderOf(files);
  fs.mkdirSync(join(folder, "empty"));
  const { copy, report } = await extract(await diskOf(folder));
  expect(report).toContain(`${bits} bit entries`);
  expect(run("diff", "-r", folder, copy)).toBe("");
});

test("names that FAT can't hold are changed, and links are left out", async () => {
  const folder = folderOf({ "Make.txt": "upper", "make.txt": "lower", "what?": "", "dot.": "" });
  fs.symlinkSync(folderOf({ secret: "secret" }), join(folder, "door"));
  const { copy } = await extract(await diskOf(folder));
  expect(fs.readdirSync(copy).toSorted()).toEqual(["Make.txt", "dot_", "make (2).txt", "what_"]);
  expect(fs.readFileSync(join(copy, "make (2).txt"), "utf8")).toBe("lower");
});

test("the disk grows with the folder, whose files stay unread, up to FAT's largest file", async () => {
  const path = folderOf({ large: "" });
  expect((await diskOf(path)).size).toBe(504 * 2 ** 20);
  fs.truncateSync(join(path, "large"), 2 ** 32 - 1);
  const folder = await openNodeFolder(path);
  const open = vi.spyOn(folder, "open");
  expect((await openFatDisk(folder)).size).toBeGreaterThan(2 ** 32);
  expect(open).not.toHaveBeenCalled();
  fs.truncateSync(join(path, "large"), 2 ** 32);
  await expect(diskOf(path)).rejects.toThrow(
    "large can't be on a FAT disk: a file must be smaller than 4 GiB",
  );
});
