import { expect, test } from "vitest";
import { OpenedDrives } from "../worker/block/opened-drives.ts";
import { openDrive } from "../worker/block/open-drive.ts";
import { bootSector, Workshop } from "../worker/block/testing/images.ts";
import { parseCommandLine, type RunCommand } from "../worker/config/qemu/command-line.ts";
import { chooseBoot } from "./boot-choice.ts";
import { imageHost } from "./images.ts";

function media() {
  const workshop = new Workshop();
  workshop.put("bios", bootSector("\xfa\xf4"));
  workshop.run(`qemu-img convert -f raw -O vmdk bios vmdk; gzip vmdk; mkdir -p esp/EFI notes
    touch startup.nsh; mformat -C -f 1440 -i data ::; cp data uefi; mcopy -i uefi startup.nsh ::`);
  return async (flags: string, drives = new OpenedDrives(imageHost())) => {
    const words = flags.split(" ").map((word) => word.replace("@", `${workshop.folder}/`));
    return (await chooseBoot(words, parseCommandLine(words) as RunCommand, drives)).command;
  };
}

test.each([
  ["-M pc -hda @bios", "pc", "bios"],
  ["-fda @bios -hda @data -hdb fat:@notes", "pc", "bios"],
  ["-hda @bios", "q35", undefined],
  ["-M pc -hda @data", "pc", undefined],
  ["-M pc -hda @bios -hdb @uefi", "pc", undefined],
  ["-M pc -hda @bios -hdb fat:@esp", "pc", undefined],
  ["-M pc -hda @bios -kernel @data", "pc", undefined],
  ["-M pc -hda @bios -bios @data", "pc", undefined],
  ["-hda @missing", "q35", undefined],
])("%s runs on %s, with firmware of type %s", async (flags, board, type) => {
  const { config, firmwareRequest } = await media()(flags);
  expect([config.board.type, firmwareRequest?.interfaceType]).toEqual([board, type]);
});

test("a wrapped image is looked into, and unpacked only once", async () => {
  const drives = new OpenedDrives(imageHost());
  const { config, firmwareRequest } = await media()("-M pc -snapshot -hda @vmdk.gz", drives);
  expect(firmwareRequest?.interfaceType).toBe("bios");
  const host = { openFile: () => Promise.reject(new Error("opened again")), takeOpened: drives.take };
  const { file } = (config.devices[0] as { image: { file: string } }).image;
  const disk = await openDrive(host, file, { writable: false });
  expect(disk.size).toBe(512);
  await disk.close();
});
