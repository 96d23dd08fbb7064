import fc from "fast-check";
import { expect, it } from "vitest";
import { readWholeFile } from "../../block/file.ts";
import type { Folder, FolderPath } from "../folder.ts";
import { packOf, packOfMany } from "../testing/fuse-client.ts";
import { openStoredFolder } from "./stored-folder.ts";

async function changedFolder() {
  const folder = await openStoredFolder(packOf({ a: "first", empty: "", gone: "x", "sub/b": "second" }));
  await folder.remove(["gone"]);
  await folder.rename(["a"], ["sub", "moved"]);
  await folder.createLink(["link"], "sub/b");
  for (const file of [
    await folder.open(["sub", "b"], { writable: true }),
    await folder.createFile(["new"], 0o600),
  ]) {
    await file.write(3, Buffer.from("written"));
    await file.close();
  }
  return folder;
}

async function describeEntry(folder: Folder, path: FolderPath): Promise<object> {
  const attributes = await folder.stat(path);
  if (attributes.kind === "link") return { path, attributes, target: await folder.readLink(path) };
  if (attributes.kind === "directory") return { path, attributes, entries: await describeAll(folder, path) };
  const bytes = new Uint8Array(attributes.size);
  await (await folder.open(path, { writable: false })).read(0, bytes);
  return { path, attributes, bytes };
}

async function describeAll(folder: Folder, path: FolderPath = []) {
  return Promise.all((await folder.list(path)).map((name) => describeEntry(folder, [...path, name])));
}

it("packs a changed folder with its bytes, links, modes, dates and ids", async () => {
  const folder = await changedFolder();
  expect(await describeAll(await openStoredFolder(folder.pack!()))).toEqual(await describeAll(folder));
});

it("packs a link that is longer than all the files' bytes", async () => {
  const folder = await openStoredFolder(packOf({ a: "" }));
  await folder.createLink(["link"], "far/away");
  expect(await (await openStoredFolder(folder.pack!())).readLink(["link"])).toBe("far/away");
});

it("packs a folder that is far deeper than a guest can reach", async () => {
  const pack = packOfMany(50_000, (id) => ({ kind: "directory", parent: id - 1 }));
  expect((await openStoredFolder(pack)).pack!().size).toBe(pack.size);
});

it("gives the same bytes in whatever pieces and order it is read", async () => {
  const pack = (await changedFolder()).pack!();
  const whole = await readWholeFile(pack);
  const property = fc.asyncProperty(fc.integer({ min: 1, max: 40 }), fc.nat(40), async (fromEnd, length) => {
    const piece = new Uint8Array(Math.min(length, fromEnd));
    await pack.read(pack.size - fromEnd, piece);
    expect(piece).toEqual(whole.subarray(-fromEnd).subarray(0, length));
  });
  await fc.assert(property, { seed: 1 });
});
