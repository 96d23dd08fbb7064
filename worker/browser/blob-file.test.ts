import { expect, test } from "vitest";
import { BlobFile } from "./blob-file.ts";

const file = new BlobFile("disk.img", new Blob([Uint8Array.of(1, 2, 3, 4)]));

test("reads a range into shared memory, with zeros past the end", async () => {
  const target = new Uint8Array(new SharedArrayBuffer(4)).fill(9);
  await file.read(2, target);
  expect([...target]).toEqual([3, 4, 0, 0]);
});

test("refuses to change the file", async () => {
  await expect(file.write()).rejects.toThrow("disk.img is read-only");
  await expect(file.resize()).rejects.toThrow("disk.img is read-only");
});
