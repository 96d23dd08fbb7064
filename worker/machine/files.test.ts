import { expect, test, vi } from "vitest";
import { UserError } from "../bus/user-error.ts";
import { openStoredFolder } from "../files/stored/stored-folder.ts";
import { packOf } from "../files/testing/fuse-client.ts";
import { MachineFiles } from "./files.ts";
import { TestHost } from "./testing/test-host.ts";

async function setUp() {
  const folder = await openStoredFolder(packOf({ a: "alpha" }));
  const host = Object.assign(new TestHost(), { openFolder: async () => folder });
  return { folder, files: new MachineFiles(host, (request) => request) };
}

test("a disk that can't be flushed does not keep a folder from it", async () => {
  const { folder, files } = await setUp();
  await files.openDisk({ file: "disk", readOnly: false, snapshot: false });
  await files.openFolder("share");
  vi.spyOn(files.opened[0].disk, "flush").mockRejectedValue(new UserError("no room"));
  const flush = vi.spyOn(folder, "flush");
  await expect(files.flush()).rejects.toThrow("no room");
  expect(flush).toHaveBeenCalledOnce();
});

test("a folder that can't be made a disk is closed", async () => {
  const { folder, files } = await setUp();
  vi.spyOn(folder, "list").mockRejectedValue(new Error("unreadable"));
  const close = vi.spyOn(folder, "close");
  const image = { file: "folder", fat: true, readOnly: true, snapshot: false };
  await expect(files.openDisk(image)).rejects.toThrow("can't be on a FAT disk");
  expect(close).toHaveBeenCalledOnce();
});
