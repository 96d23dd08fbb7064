/** The limits of folders in docs/limits.md. */

import { describe, expect, test } from "vitest";
import { MemoryFile } from "../block/memory-file.ts";
import { MIB } from "../bus/layout.ts";
import { openFatDisk } from "./fat/fat-disk.ts";
import { fatNames } from "./fat/names.ts";
import { readTree } from "./fat/tree.ts";
import type { Folder, FolderPath } from "./folder.ts";
import { Nodes } from "./fuse/nodes.ts";
import { FuseServer } from "./fuse/server.ts";
import { openStoredFolder } from "./stored/stored-folder.ts";
import { Tree } from "./stored/tree.ts";
import { FuseClient, packOf, packOfMany, ROOT } from "./testing/fuse-client.ts";

const numbered = (count: number) => Array.from({ length: count }, (_, index) => `${index}`);

describe("a FAT disk", () => {
  /** It has `counts[N]` files of that size in the directory N. */
  function folderOf(counts: number[], size = 0) {
    return {
      name: "tools",
      list: async (path: FolderPath) => numbered(path.length === 0 ? counts.length : counts[Number(path[0])]),
      stat: async (path: FolderPath) =>
        path.length === 1 ? { kind: "directory", size: 0, modified: 0 } : { kind: "file", size, modified: 0 },
    } as Folder;
  }

  test("is under 2 TiB", async () => {
    await expect(openFatDisk(folderOf([512], 2 ** 32 - 1))).rejects.toThrow(
      "tools can't be a FAT disk, which holds less than 2 TiB",
    );
  });

  test("has up to 250,000 entries", async () => {
    const counts = [49_999, 49_999, 49_999, 49_999, 50_000];
    await expect(readTree(folderOf(counts))).rejects.toThrow("it holds over 250000 files");
  });

  test("has up to 65,536 slots in a directory, two of which are its dots", async () => {
    expect((await readTree(folderOf([65_534])))[1].size).toBe(65_536 * 32);
    await expect(readTree(folderOf([65_535]))).rejects.toThrow(
      "tools/0 can't be on a FAT disk: its names need over 65536 directory slots",
    );
  });

  test("has up to 512 levels", async () => {
    const chain = (depth: number) =>
      openStoredFolder(packOfMany(depth, (id) => ({ kind: "directory", parent: id - 1 })));
    expect(await readTree(await chain(512))).toHaveLength(513);
    await expect(readTree(await chain(513))).rejects.toThrow("it is over 512 levels deep");
  });

  test("numbers a directory's worth of names that FAT can't tell apart", () => {
    const names = fatNames(Array.from({ length: 30_000 }, (_, index) => (index % 2 ? "a?.txt" : "A*.txt")));
    const longNames = [0, 1, 2, 29_999].map((index) => names[index].long);
    expect(longNames).toEqual(["A_.txt", "a_ (2).txt", "A_ (3).txt", "a_ (30000).txt"]);
  });
});

describe("virtio-fs", () => {
  const mount = async () => new FuseClient(new FuseServer(await openStoredFolder(packOf({ a: "" })), false));

  test("has up to 4096 open files", async () => {
    const guest = await mount();
    const node = await guest.lookup(ROOT, "a");
    for (let count = 0; count < 4096; count++) await guest.open(node);
    await expect(guest.open(node)).rejects.toThrow("ENFILE");
  });

  test("knows up to 2^20 names, and a new one for each that is forgotten", () => {
    const nodes = new Nodes();
    const first = nodes.remember(ROOT, "first");
    for (let count = 1; count < 2 ** 20; count++) nodes.remember(ROOT, `${count}`);
    expect(() => nodes.remember(ROOT, "new")).toThrow("ENFILE");
    nodes.forget(first, 1);
    expect(nodes.pathOf(nodes.remember(ROOT, "new"))).toEqual(["new"]);
  });

  test("reaches 512 levels", async () => {
    const guest = await mount();
    let node = ROOT;
    for (let depth = 0; depth < 512; depth++) node = await guest.makeDirectory(node, "down");
    const beyond = await guest.makeDirectory(node, "down");
    expect(await guest.list(node)).toEqual([".", "..", "down"]);
    await expect(guest.list(beyond)).rejects.toThrow("ENAMETOOLONG");
  });
});

describe("a stored folder", () => {
  test("has up to 250,000 entries", () => {
    const tree = new Tree([], () => 0);
    const add = (name: string) => tree.add([name], { kind: "file", mode: 0, size: 0 });
    for (const name of numbered(250_000)) add(name);
    expect(() => add("new")).toThrow("ENOSPC");
    tree.remove(["0"]);
    add("new");
    expect(tree.find(["new"]).kind).toBe("file");
  });

  test("refuses links and names that its catalogue would have no room for", async () => {
    const folder = await openStoredFolder(packOf({ a: "" }));
    // JSON takes six bytes for each of these characters.
    const fill = async (prefix: string, target: string) => {
      for (const name of numbered(6000)) await folder.createLink([prefix + name], target);
    };
    await expect(fill("long", "\x01".repeat(4095))).rejects.toThrow("ENOSPC");
    await expect(fill("short", "a")).rejects.toThrow("ENOSPC");
    await expect(folder.rename(["a"], ["a".repeat(255)])).rejects.toThrow("ENOSPC");
    await folder.remove(["long0"]);
    await folder.rename(["a"], ["a".repeat(255)]);
    await expect(folder.close()).resolves.toBeUndefined();
  });

  test("holds 512 MiB of changes in memory, and a full one gets its room back", async () => {
    const folder = await openStoredFolder(packOf({}));
    const file = await folder.createFile(["large"], 0o644);
    await file.resize(512 * MIB);
    await expect(file.write(512 * MIB, Uint8Array.of(1))).rejects.toThrow("ENOSPC");
    await file.close();
    await folder.remove(["large"]);
    await folder.flush();
    expect(await folder.space()).toEqual({ total: 512 * MIB, free: 512 * MIB });
  });

  test("keeps no memory for what was cut from a file", async () => {
    const file = new MemoryFile("file", new Uint8Array(MIB).fill(7));
    await file.resize(2);
    expect(new Uint8Array(file.bytes.buffer)).toEqual(Uint8Array.of(7, 7));
  });
});
