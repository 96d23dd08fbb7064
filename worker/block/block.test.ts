import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { type Disk, MAXIMUM_DISK_SIZE } from "./disk.ts";
import { readWholeFile } from "./file.ts";
import { MemoryFile } from "./memory-file.ts";
import { MemoryOverlay } from "./memory-overlay.ts";
import { RawDisk } from "./raw-disk.ts";

const pattern = (length: number) => Uint8Array.from({ length }, (_, index) => (index % 251) + 1);

async function read(disk: Disk, offset: number, length: number) {
  const bytes = new Uint8Array(length).fill(0xee);
  await disk.read(offset, bytes);
  return Buffer.from(bytes);
}

describe("MemoryFile", () => {
  test("grows with zeros, even over bytes that it once held", async () => {
    const file = new MemoryFile("f", Uint8Array.of(1, 2, 3, 4));
    await file.resize(1);
    await file.write(5, Uint8Array.of(9));
    expect([...(await readWholeFile(file))]).toEqual([1, 0, 0, 0, 0, 9]);
  });

  test("refuses changes when read-only", async () => {
    const file = new MemoryFile("f", pattern(4), { writable: false });
    await expect(file.write(0, pattern(1))).rejects.toThrow("f is read-only");
    await expect(file.resize(0)).rejects.toThrow("f is read-only");
  });
});

describe("RawDisk", () => {
  test("pads a partial last sector", async () => {
    const disk = new RawDisk(new MemoryFile("d", pattern(513)));
    expect(disk.size).toBe(1024);
    expect([...(await read(disk, 512, 3))]).toEqual([pattern(513)[512], 0, 0]);
  });

  test.each([-1, 511, 0.5, Number.NaN])("refuses two bytes at %s", async (offset) => {
    const disk = new RawDisk(new MemoryFile("d", pattern(512)));
    await expect(disk.read(offset, pattern(2))).rejects.toThrow("outside the disk");
    await expect(disk.write(offset, pattern(2))).rejects.toThrow("outside the disk");
  });

  test("closes its file even if the last flush fails", async () => {
    const file = new MemoryFile("d", pattern(512));
    vi.spyOn(file, "flush").mockRejectedValue(new Error("full"));
    const close = vi.spyOn(file, "close");
    await expect(new RawDisk(file).close()).rejects.toThrow("full");
    expect(close).toHaveBeenCalled();
  });
});

describe("MemoryOverlay", () => {
  const SIZE = 41 * 512;
  const range = fc.tuple(fc.nat(SIZE), fc.nat(SIZE)).map((ends) => ends.toSorted((a, b) => a - b));
  const overlay = () =>
    new MemoryOverlay(new RawDisk(new MemoryFile("d", pattern(SIZE), { writable: false })));

  test("acts as a copy of a read-only base", async () => {
    const property = fc.asyncProperty(fc.array(fc.tuple(range, range)), async (steps) => {
      const disk = overlay();
      const model = Buffer.from(pattern(SIZE));
      for (const [index, [[start, end], [from, to]]] of steps.entries()) {
        await disk.write(start, new Uint8Array(end - start).fill(index));
        model.fill(index, start, end);
        expect((await read(disk, from, to - from)).equals(model.subarray(from, to))).toBe(true);
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 50 });
  });

  test("keeps both of two concurrent writes to one cluster", async () => {
    const disk = overlay();
    await Promise.all([disk.write(0, Uint8Array.of(0xaa)), disk.write(2, Uint8Array.of(0xbb))]);
    expect([...(await read(disk, 0, 3))]).toEqual([0xaa, 2, 0xbb]);
  });

  test("reaches the end of the largest disk", async () => {
    const file = new MemoryFile("d");
    vi.spyOn(file, "size", "get").mockReturnValue(MAXIMUM_DISK_SIZE);
    const disk = new MemoryOverlay(new RawDisk(file));
    await disk.write(MAXIMUM_DISK_SIZE - 1, Uint8Array.of(7));
    expect([...(await read(disk, MAXIMUM_DISK_SIZE - 2, 2))]).toEqual([0, 7]);
    expect([...(await read(disk, 2 ** 32 - 1, 1))]).toEqual([0]);
  });
});
