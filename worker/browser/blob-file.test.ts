import { randomBytes } from "node:crypto";
import { expect, test, vi } from "vitest";
import { BlobFile, ReadAheadBlobFile } from "./blob-file.ts";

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

test("small reads in order become few reads of the blob", async () => {
  const content = randomBytes(2 ** 22);
  const blob = new Blob([content]);
  const slice = vi.spyOn(blob, "slice");
  const disk = new ReadAheadBlobFile("disk.img", blob);
  const copy = Buffer.alloc(content.length);
  for (let at = 0; at < copy.length; at += 4096) await disk.read(at, copy.subarray(at, at + 4096));
  expect(copy.equals(content)).toBe(true);
  expect(slice.mock.calls.length).toBeLessThan(20);
});

test.each<[string, UnderlyingDefaultSource]>([
  ["fails", { pull: (controller) => controller.error(new Error("gone")) }],
  ["ends early", { pull: (controller) => controller.close() }],
])("a file whose stream %s is named as changed", async (_, source) => {
  const blob = new Blob(["abcd"]);
  vi.spyOn(blob, "slice").mockReturnValue({ stream: () => new ReadableStream(source) } as Blob);
  const reading = new ReadAheadBlobFile("disk.img", blob).read(0, new Uint8Array(4));
  await expect(reading).rejects.toThrow("disk.img was changed, moved or deleted");
});
