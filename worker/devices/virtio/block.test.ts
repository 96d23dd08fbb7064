import { expect, test, vi } from "vitest";
import {
  AVAILABLE,
  createDriver,
  DISK_SIZE,
  FLUSH_REQUEST,
  ID_REQUEST,
  MMIO,
  READ_REQUEST,
  settle,
  USED,
  WRITE_REQUEST,
} from "./testing/driver.ts";

const DATA = 0x10_0000;
const SECTOR = [[DATA, 512]];
const [OK, IO_ERROR, UNSUPPORTED, PENDING] = [0, 1, 2, 0xff];

function start(...options: Parameters<typeof createDriver>) {
  const driver = createDriver(...options);
  driver.startModern();
  return driver;
}

test.each([false, true])("scatters a read (indirect: %s)", async (indirect) => {
  const { run, ram, used } = start();
  const buffers = [
    [DATA + 0x1000, 500],
    [DATA, 524],
  ];
  expect(await run(READ_REQUEST, 5, buffers, indirect)).toBe(OK);
  expect([0x1000, 11, 12, 523, 524].map((at) => ram[DATA + at])).toEqual([5, 5, 6, 6, 0]);
  expect(used()).toEqual([{ head: 0, length: 1025 }]);
});

test("writes and reads back a request of several chunks", async () => {
  const { run, ram, file } = start();
  const length = (2 << 20) + 512;
  const data = ram.subarray(DATA, DATA + length).fill("thirteen long");
  expect(await run(WRITE_REQUEST, 1, [[DATA, length]])).toBe(OK);
  expect(data.equals(file.bytes.subarray(512, 512 + length))).toBe(true);
  expect(await run(READ_REQUEST, 1, [[8 << 20, length]])).toBe(OK);
  expect(data.equals(ram.subarray(8 << 20, (8 << 20) + length))).toBe(true);
});

test.each([
  ["past the end", DISK_SIZE / 512, SECTOR],
  ["at a huge sector", 2 ** 63, SECTOR],
  ["of part of a sector", 0, [[DATA, 100]]],
  ["outside RAM", 0, [[2 ** 40, 512]]],
])("fails a transfer %s", async (_, sector, buffers) => {
  const { run, warn } = start();
  expect(await run(READ_REQUEST, sector, buffers)).toBe(IO_ERROR);
  expect(await run(WRITE_REQUEST, sector, buffers)).toBe(IO_ERROR);
  expect(warn).not.toHaveBeenCalled();
});

test("a read-only disk says so and refuses writes", async () => {
  const { run, map } = start({ writable: false });
  expect(map.read(MMIO + 4, 4) & (1 << 5)).toBe(1 << 5);
  expect(await run(WRITE_REQUEST, 0, SECTOR)).toBe(IO_ERROR);
});

test("flushes when asked, or after each write for a driver that can't ask", async () => {
  const { run, file, startModern } = start();
  const flush = vi.spyOn(file, "flush");
  await run(WRITE_REQUEST, 0, SECTOR);
  expect(flush).toHaveBeenCalledTimes(0);
  expect(await run(FLUSH_REQUEST, 0)).toBe(OK);
  expect(flush).toHaveBeenCalledTimes(1);
  startModern(0);
  await run(WRITE_REQUEST, 0, SECTOR);
  expect(flush).toHaveBeenCalledTimes(2);
});

test("gives its serial number, and declines unknown requests", async () => {
  const { run, ram } = start({ serial: "a serial number that is too long" });
  expect(await run(ID_REQUEST, 0, [[DATA, 20]])).toBe(OK);
  expect(ram.toString("latin1", DATA, DATA + 21)).toBe("a serial number that\0");
  expect(await run(99, 0)).toBe(UNSUPPORTED);
});

test("reports and enforces its block sizes", async () => {
  const { map, run } = start({ logicalBlockSize: 4096, physicalBlockSize: 16_384, optimalIoSize: 65_536 });
  expect([0, 20, 24, 28].map((at) => map.read(MMIO + 0x2000 + at, 4))).toEqual([
    DISK_SIZE / 512,
    4096,
    2,
    16,
  ]);
  expect(await run(READ_REQUEST, 1, [[DATA, 4096]])).toBe(IO_ERROR);
  expect(await run(READ_REQUEST, 8, [[DATA, 4096]])).toBe(OK);
  expect(() => createDriver({ logicalBlockSize: 1000 })).toThrow("disk.img: the logical block size");
});

test("turns the host's failure into an I/O error and one warning", async () => {
  const { run, file, warn } = start();
  vi.spyOn(file, "write").mockRejectedValue(new Error("no space"));
  expect([await run(WRITE_REQUEST, 0, SECTOR), await run(WRITE_REQUEST, 1, SECTOR)]).toEqual([
    IO_ERROR,
    IO_ERROR,
  ]);
  expect(warn.mock.calls).toEqual([["disk.img: a disk request failed: no space"]]);
});

test("keeps many requests in flight, and completes them in any order", async () => {
  const { request, holdReads, used } = start();
  const releases = holdReads();
  const requests = Array.from({ length: 100 }, (_, sector) => request(READ_REQUEST, sector, SECTOR, true));
  expect(releases).toHaveLength(64);
  releases[40]();
  await settle();
  expect(used().map(({ head }) => head)).toEqual([requests[40].head]);
  for (const release of releases) {
    release();
    await settle();
  }
  expect(requests.map(({ status }) => status())).toEqual(requests.map(() => OK));
});

test("a request that outlives a reset touches no memory, and later ones wait for it", async () => {
  const { request, holdReads, startModern, ram, used } = start();
  const releases = holdReads();
  const stale = request(READ_REQUEST, 7, SECTOR);
  startModern();
  const fresh = request(FLUSH_REQUEST, 0);
  await settle();
  expect(fresh.status()).toBe(PENDING);
  releases[0]();
  await settle();
  expect([ram[DATA], stale.status(), fresh.status()]).toEqual([0, PENDING, OK]);
  expect(used()).toHaveLength(1);
});

test("a read that overwrites the available ring starts no request until the next notification", async () => {
  const { run, file, used } = start();
  let reads = 0;
  file.read = async (_, target) => {
    // Each answer offers the same request again, up to a count that lets a failing test end.
    target.fill(0);
    target[2] = Math.min(++reads + 1, 200);
  };
  expect(await run(READ_REQUEST, 0, [[AVAILABLE, 512]])).toBe(OK);
  expect(used()).toHaveLength(1);
});

test("a driver with event indexes is asked to notify of each request beyond those that wait", async () => {
  const { request, holdReads, startModern, ram } = createDriver();
  startModern(1 << 29);
  holdReads();
  for (let sector = 0; sector < 70; sector++) request(READ_REQUEST, sector, SECTOR, true);
  expect(ram.readUInt16LE(USED + 4 + 8 * 256)).toBe(70);
});
