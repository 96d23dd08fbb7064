import { test } from "vitest";
import { MemoryFile } from "../../block/memory-file.ts";
import { fuzzJson } from "../../testing/fuzz.ts";
import { openFatDisk } from "../fat/fat-disk.ts";
import { packOf } from "../testing/fuse-client.ts";
import { encodeCatalogue, readCatalogue } from "./catalogue.ts";
import { openStoredFolder } from "./stored-folder.ts";

test("a packed folder with a good checksum and a damaged catalogue", async () => {
  const { revision, entries } = (await readCatalogue(
    packOf({ a: "first", "sub/b": "second", "sub/c": "" }),
  ))!;
  entries.push({ id: 9, parent: 1, name: "link", kind: "link", mode: 0, modified: 0, size: 1, target: "a" });
  await fuzzJson({ revision, entries }, 100, async (catalogue) => {
    const pack = Buffer.concat([encodeCatalogue(catalogue), Buffer.from("firstsecond")]);
    const folder = await openStoredFolder(new MemoryFile("pack", pack, { writable: false }));
    const repacked = folder.pack!();
    await repacked.read(0, new Uint8Array(Math.min(repacked.size, 4096)));
    await (await openFatDisk(folder)).read(0, new Uint8Array(2 ** 20));
  });
});
