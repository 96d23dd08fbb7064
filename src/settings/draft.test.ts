import { expect, test } from "vitest";
import { filesOf, parseVmConfig } from "../../worker/config/vm-config.ts";
import type { Catalogue } from "../launch/catalogue.ts";
import type { Launch, Part } from "../launch/launch.ts";
import { finished, missingParts, withConfig } from "./draft.ts";
import { readCommand } from "./read-command.ts";

const CATALOGUE: Catalogue = {
  version: 1,
  folder: "https://example.org/guests/",
  files: [{ name: "site.rom", description: "The site's", size: 1, sha256: "", origins: [] }],
  defaultFirmware: { type: "rom", file: "site.rom" },
  demos: [],
};

function local(key: string): Part {
  return { key, description: "", source: { type: "local", file: new File([], key) } };
}

const MACHINE: Launch = {
  title: "Mine",
  config: parseVmConfig({
    firmware: { type: "rom", file: "own.rom" },
    devices: [{ type: "virtio-blk", image: { file: "disk.qcow2" } }],
  }),
  parts: ["own.rom", "disk.qcow2", "base.img"].map(local),
};

function pasted(command: string) {
  return withConfig(MACHINE, readCommand(command, CATALOGUE).config, CATALOGUE);
}

test("a command's files are found in the machine, on the site and on the web", () => {
  const draft = pasted(String.raw`-hda C:\vm\disk.qcow2 -kernel https://example.com/boot/linux`);
  const { config, parts } = finished(draft, new Set(filesOf(MACHINE.config)));
  expect(config.devices).toMatchObject([{ image: { file: "disk.qcow2", snapshot: true } }]);
  expect(Object.fromEntries(parts.map(({ key, source }) => [key, source.type]))).toEqual({
    "disk.qcow2": "local",
    "base.img": "local",
    "site.rom": "download",
    linux: "remote",
  });
});

test("a path that leads to no such file must be chosen first", () => {
  const draft = pasted("-cdrom ~/Downloads/install.iso");
  expect(missingParts(draft).map(({ key }) => key)).toEqual(["~/Downloads/install.iso"]);
  expect(() => finished(draft, new Set())).toThrow("~/Downloads/install.iso has not been chosen yet");
});
