import { expect, test } from "vitest";
import { MemoryFile } from "../block/memory-file.ts";
import { UserError } from "../bus/user-error.ts";
import { imageOf, parseVmConfig } from "../config/vm-config.ts";
import { DiscTray } from "../devices/storage/disc-tray.ts";
import { Discs } from "./discs.ts";
import { MachineFiles } from "./files.ts";

function start() {
  const host = {
    async openFile(name: string) {
      if (name === "missing") throw new UserError("missing: no such file");
      return new MemoryFile(name, new Uint8Array(4096), { writable: false });
    },
    yieldToEventLoop: async () => {},
    wallTime: () => 0,
  };
  const files = new MachineFiles(host, (request) => request);
  const owner = {
    config: parseVmConfig({ firmware: { type: "rom", file: "rom" }, devices: [{ type: "cdrom" }] }),
  };
  const tray = new DiscTray(undefined);
  /** As the drive, the configuration and the open files have it. */
  const names = () => [
    tray.loaded?.name,
    imageOf(owner.config.devices[0])?.file,
    ...files.opened.map(({ disk }) => disk.name),
  ];
  return { discs: new Discs(owner, files, new Map([[0, tray]])), tray, names };
}

test("a change replaces the disc everywhere, and ejecting leaves none", async () => {
  const { discs, names } = start();
  await Promise.all([discs.replace(0, "a", {}), discs.replace(0, "b", {})]);
  expect(names()).toEqual(["b", "b", "b"]);
  await discs.replace(0, undefined, {});
  expect(names()).toEqual([undefined, undefined]);
});

test("a change that fails keeps the old disc", async () => {
  const { discs, tray, names } = start();
  await discs.replace(0, "a", {});
  await expect(discs.replace(0, "missing", {})).rejects.toThrow("no such file");
  await expect(discs.replace(1, "b", {})).rejects.toThrow("not a CD-ROM drive");
  tray.state.locked = true;
  await expect(discs.replace(0, "b", {})).rejects.toThrow("locked");
  expect(names()).toEqual(["a", "a", "a"]);
});
