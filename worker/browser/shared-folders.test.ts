import { expect, test } from "vitest";
import { MemoryStore } from "../files/stored/store.ts";
import { openStoredFolder } from "../files/stored/stored-folder.ts";
import { packOf } from "../files/testing/fuse-client.ts";
import { SharedFolders } from "./shared-folders.ts";

test("what has been listed is stored, though nobody flushed it", async () => {
  const [pack, store, folders] = [packOf({}), new MemoryStore(), new SharedFolders()];
  const folder = await folders.open("tools", () => openStoredFolder(pack, store));
  await folder.createDirectory(["new"], 0o755);
  expect(await folders.list("tools", [])).toMatchObject([{ name: "new" }]);
  expect(await (await openStoredFolder(pack, store)).list([])).toEqual(["new"]);
});
