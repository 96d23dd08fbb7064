import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { NodeFiles } from "./files.ts";
import { scratchFolder } from "./testing/scratch-folder.ts";

function fileHolding(text: string) {
  const path = join(scratchFolder(), "file");
  writeFileSync(path, text);
  return path;
}

test("a file reads into shared memory, with zeros past its end, and grows when written", async () => {
  const path = fileHolding("abc");
  const file = await new NodeFiles().open(path, true);
  const shared = new Uint8Array(new SharedArrayBuffer(6)).fill(9);
  await file.read(1, shared.subarray(1, 5));
  expect([...shared]).toEqual([9, 98, 99, 0, 0, 9]);
  await file.write(4, shared.subarray(1, 3));
  expect(file.size).toBe(6);
  await file.close();
  expect(readFileSync(path, "latin1")).toBe("abc\0bc");
});

test("a file can be shared by readers, but not with a writer, under any name", async () => {
  const [files, path] = [new NodeFiles(), fileHolding("abc")];
  symlinkSync(path, `${path}-link`);
  for (const reader of [await files.open(path, false), await files.open(path, false)]) {
    await expect(files.open(`${path}-link`, true)).rejects.toThrow("file-link: is used twice");
    await reader.close();
  }
});

test("a file that was closed can be opened again, as when a floppy goes back into its drive", async () => {
  const [files, path] = [new NodeFiles(), fileHolding("abc")];
  for (const writable of [true, true, false, true]) {
    const file = await files.open(path, writable);
    expect(file.writable).toBe(writable);
    await file.close();
  }
});
