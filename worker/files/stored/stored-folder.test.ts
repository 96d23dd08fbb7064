import { expect, test } from "vitest";
import { MemoryFile } from "../../block/memory-file.ts";
import type { Folder } from "../folder.ts";
import { packOf } from "../testing/fuse-client.ts";
import { encodeCatalogue } from "./catalogue.ts";
import { MemoryStore } from "./store.ts";
import { openStoredFolder } from "./stored-folder.ts";

const pack = packOf({ "sub/b": "beta", a: "alpha" });

async function textOf(folder: Folder, ...path: string[]) {
  const bytes = Buffer.alloc(100);
  return bytes.toString("utf8", 0, await (await folder.open(path, { writable: false })).read(0, bytes));
}

test("flushed changes are there for the next to open the store, and removed files free their space", async () => {
  const store = new MemoryStore();
  const folder = await openStoredFolder(pack, store);
  await (await folder.open(["a"], { writable: true })).write(5, Buffer.from("bet"));
  const draft = await folder.createFile(["draft"], 0o644);
  await draft.write(0, Buffer.from("gone"));
  await draft.close();
  await folder.remove(["draft"]);
  await folder.rename(["sub"], ["moved"]);
  await folder.flush();
  expect((await store.list()).filter((entry) => entry.startsWith("file-"))).toHaveLength(1);
  const reopened = await openStoredFolder(pack, store);
  expect(await reopened.list([])).toEqual(["a", "moved"]);
  expect([await textOf(reopened, "a"), await textOf(reopened, "moved", "b")]).toEqual(["alphabet", "beta"]);
  expect(await textOf(await openStoredFolder(pack), "a")).toBe("alpha");
});

test("a torn catalogue gives way to the one before", async () => {
  const store = new MemoryStore();
  const folder = await openStoredFolder(pack, store);
  for (const name of ["first", "second"]) {
    await folder.createDirectory([name], 0o755);
    await folder.flush();
  }
  await (await store.open("catalogue-0")).write(40, Uint8Array.of(0));
  expect(await (await openStoredFolder(pack, store)).list([])).toEqual(["a", "sub", "first"]);
});

test("a pack that is cut short, hostile or too new is refused", async () => {
  const open = (bytes: Uint8Array) => openStoredFolder(new MemoryFile("tools", bytes));
  const entry = { id: 2, parent: 1, name: "x", kind: "directory", mode: 0, modified: 0, size: 0 } as const;
  await expect(open(pack.bytes.subarray(0, -1))).rejects.toThrow("tools is not a folder, or is damaged");
  for (const change of [{ name: ".." }, { parent: 2 }]) {
    await expect(open(encodeCatalogue({ revision: 0, entries: [{ ...entry, ...change }] }))).rejects.toThrow(
      "malformed",
    );
  }
  await expect(open(Uint8Array.from(pack.bytes).with(8, 2))).rejects.toThrow("later version");
});
