import { zipSync } from "fflate";
import { expect, test, vi } from "vitest";
import { MemoryFile } from "../../block/memory-file.ts";
import { packOf, packOfMany } from "../../files/testing/fuse-client.ts";
import { examine, unpack } from "./intake.ts";

const pool: MemoryFile[] = [];

vi.mock("./pool.ts", () => ({
  async addToPool(name: string, fill: (target: MemoryFile) => Promise<void>) {
    const file = new MemoryFile(name);
    await fill(file);
    return `${pool.push(file) - 1}`;
  },
  readFromPool: async (entry: string, name: string) => fileOf(pool[Number(entry)], name),
}));

function fileOf({ bytes }: { bytes: Uint8Array }, name = "brought") {
  return new File([new Uint8Array(bytes)], name);
}

test("the 256 largest files of a zip are taken", async () => {
  const sizes = Array.from({ length: 257 }, (_, index) => index + 1);
  const bytes = zipSync(Object.fromEntries(sizes.map((size) => [size, new Uint8Array(size)])), { level: 0 });
  const sources = await unpack(fileOf({ bytes }), {});
  expect(sources.map(({ file }) => file.size)).toEqual(sizes.slice(1).toReversed());
});

test("a folder's boot files are listed from its top down", async () => {
  const script = "#!ipxe\n";
  const pack = packOf({ "a/b/deep.ipxe": script, "notes.txt": "text", "top.ipxe": script });
  expect(await examine(fileOf(pack))).toMatchObject({
    bootFiles: [{ path: "top.ipxe" }, { path: "a/b/deep.ipxe" }],
  });
});

test("a folder of any depth is examined", async () => {
  const pack = packOfMany(50_000, (id) => ({ kind: "directory", parent: id - 1 }));
  expect(await examine(fileOf(pack))).toMatchObject({ kind: "folder", bootFiles: [] });
});
