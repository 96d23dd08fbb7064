import { expect, test, vi } from "vitest";
import { RawDisk } from "../../block/raw-disk.ts";
import { createDriver, DATA, numberedFile, OK, SECTORS } from "./testing/driver.ts";

test("identifies itself, with a checksum", async () => {
  const { run, ram, transferred } = createDriver();
  expect(await run({ code: 0xec })).toBe(OK);
  const data = Buffer.from(ram.subarray(DATA, DATA + transferred()));
  expect(data.reduce((sum, byte) => sum + byte) % 256).toBe(0);
  expect([data.length, data.readUInt32LE(120), data.readUInt32LE(200)]).toEqual([512, SECTORS, SECTORS]);
  expect(data.swap16().toString("latin1", 20, 40)).toBe("SERIAL".padEnd(20));
});

test.each([0x20, 0x24, 0x25, 0xc4, 0xc8])("scatters a read by command %i", async (code) => {
  const { run, ram } = createDriver();
  expect(
    await run({
      code,
      lba: 5,
      count: 2,
      regions: [
        [DATA + 0x1000, 500],
        [DATA, 524],
      ],
    }),
  ).toBe(OK);
  expect([0x1000, 11, 12, 523, 524].map((at) => ram[DATA + at])).toEqual([5, 5, 6, 6, 0]);
});

test("takes cylinder, head and sector, and a count of zero", async () => {
  const { run, ram, transferred } = createDriver();
  await run({ code: 0x20, device: 2, lba: 0x01_03, regions: [[DATA, 1 << 20]] });
  expect([ram[DATA], transferred()]).toEqual([((16 + 2) * 63 + 2) % 256, 256 * 512]);
});

test("reaches the end of 16 TiB", async () => {
  const read = vi.fn(async () => {});
  const disk = Object.create(new RawDisk(numberedFile()), {
    size: { value: 2 ** 44 },
    read: { value: read },
  });
  expect(await createDriver(0, undefined, disk).run({ code: 0x25, lba: 2 ** 35 - 1, count: 1 })).toBe(OK);
  expect(read).toHaveBeenCalledWith(2 ** 44 - 512, expect.anything());
});

test("writes several chunks, and flushes when asked, forced or without a cache", async () => {
  const { run, ram, file } = createDriver();
  const flush = vi.spyOn(file, "flush");
  const data = ram.subarray(DATA, DATA + 5000 * 512).fill("thirteen long");
  await run({ code: 0x35, lba: 1, count: 5000, regions: [[DATA, data.length]] });
  expect(data.equals(file.bytes.subarray(512, 512 + data.length))).toBe(true);
  expect(flush).not.toHaveBeenCalled();
  for (const code of [0xea, 0x3d, 0xef, 0x35]) expect(await run({ code, count: 1, features: 0x82 })).toBe(OK);
  expect(flush).toHaveBeenCalledTimes(3);
});

test("reports each kind of error", async () => {
  const { run, file, warn } = createDriver(0, numberedFile(false));
  expect(await run({ code: 0x25, lba: SECTORS - 1, count: 2 })).toBe(0x1041);
  for (const code of [0x35, 0x00, 0xa1]) expect(await run({ code, count: 1 })).toBe(0x0441);
  expect(await run({ code: 0x25, count: 9 })).toBe(0x0441);
  file.read = () => Promise.reject(new Error("gone"));
  expect(await run({ code: 0x25, count: 1 })).toBe(0x4041);
  expect(warn).toHaveBeenCalledWith("disk.img: a disk request failed: gone");
});
