import { expect, test, vi } from "vitest";
import { MemoryFile } from "../../block/memory-file.ts";
import { RawDisk } from "../../block/raw-disk.ts";
import { GIB, MIB } from "../../bus/layout.ts";
import { createTestBus } from "../../bus/testing/test-bus.ts";
import { loadFlash } from "./flash.ts";

const [CODE, VARS] = [0xffc8_4000, 0xffc0_0000];

async function setUp() {
  const { map } = createTestBus();
  const code = new MemoryFile("code.fd", new Uint8Array(3_653_632).fill(0xc0), { writable: false });
  const file = new MemoryFile("vars.fd", new Uint8Array(540_672).fill(0x5a));
  const warn = vi.fn();
  const [, chip] = await loadFlash(map, [new RawDisk(code), new RawDisk(file)], warn);
  /** Writes each byte to one address, then reads it. */
  function send(address: number, ...bytes: number[]) {
    for (const byte of bytes) map.write(address, 1, byte);
    return map.read(address, 1);
  }
  return { map, file, chip, send, warn };
}

test("CODE ends at 4 GiB, with VARS below it", async () => {
  const { send } = await setUp();
  expect([4 * GIB - 1, CODE, CODE - 1, VARS, VARS - 1].map((at) => send(at))).toEqual([
    0xc0, 0xc0, 0x5a, 0x5a, 0,
  ]);
});

test("passes OVMF's probe, and reports a read-only chip", async () => {
  const { send } = await setUp();
  expect(send(VARS + 0x10, 0x50)).toBe(0x5a);
  expect(send(VARS + 0x10, 0x70)).toBe(0);
  expect(send(VARS + 0x10, 0x10, 0x5a, 0x70)).toBe(0x80);
  expect(send(CODE, 0x50, 0x10, 0)).toBe(0x90);
  expect(send(CODE, 0x50, 0x20, 0xd0)).toBe(0xa0);
  expect(send(CODE, 0xff)).toBe(0xc0);
});

test("erases one block, and only when confirmed", async () => {
  const { send, chip, file } = await setUp();
  expect(send(VARS + 0x1234, 0x20, 0x00)).toBe(0xb0);
  expect(send(VARS + 0x1234, 0x50)).toBe(0x5a);
  expect(send(VARS + 0x1234, 0x20, 0xd0, 0xff)).toBe(0xff);
  await chip.flush();
  expect([0xfff, 0x1000, 0x1fff, 0x2000].map((at) => file.bytes[at])).toEqual([0x5a, 0xff, 0xff, 0x5a]);
});

test("describes its geometry to a CFI query, until reset", async () => {
  const { send, map, chip } = await setUp();
  send(VARS + 0x55, 0x98);
  expect(String.fromCharCode(...[0x10, 0x11, 0x12, 0x31].map((at) => send(VARS + at)))).toBe("QRYP");
  expect((map.read(VARS + 0x2d, 2) + 1) * map.read(VARS + 0x2f, 2) * 256).toBe(540_672);
  chip.reset();
  expect(send(VARS + 0x10)).toBe(0x5a);
});

test("writes reach the file unasked, in order, with runs merged", async () => {
  const { send, file } = await setUp();
  const write = vi.spyOn(file, "write");
  const flush = vi.spyOn(file, "flush");
  for (const [index, offset] of [10, 11, 12, 10, 13].entries()) send(VARS + offset, 0x10, index);
  await vi.waitFor(() => expect(flush).toHaveBeenCalled());
  expect(write.mock.calls.map(([offset, bytes]) => [offset, [...bytes]])).toEqual([
    [10, [0, 1, 2]],
    [10, [3]],
    [13, [4]],
  ]);
});

test("keeps a write that extends a run already on its way", async () => {
  const { send, chip, file } = await setUp();
  send(VARS, 0x10, 1);
  await Promise.resolve();
  send(VARS + 1, 0x10, 2);
  await chip.flush();
  expect([...file.bytes.subarray(0, 3)]).toEqual([1, 2, 0x5a]);
});

test("warns once of a failing file, and loses nothing if it recovers", async () => {
  const { send, chip, file, warn } = await setUp();
  const write = vi.spyOn(file, "write").mockRejectedValue(new Error("disk full"));
  send(VARS, 0x10, 1);
  await expect(chip.flush()).rejects.toThrow("can't save flash to vars.fd: disk full");
  expect(warn).toHaveBeenCalledOnce();
  write.mockRestore();
  await chip.flush();
  expect(file.bytes[0]).toBe(1);
});

test("a guest that outruns the file leaves a bounded backlog, and loses nothing", async () => {
  const { send, chip, file } = await setUp();
  const write = vi.spyOn(file, "write");
  for (let count = 0; count < 3000; count++) send(VARS, 0x20, 0xd0);
  send(VARS + 0x2000, 0x10, 7);
  await chip.flush();
  expect(write.mock.calls.length).toBeLessThan(1100);
  expect([file.bytes[0], file.bytes[0x1000], file.bytes[0x2000]]).toEqual([0xff, 0x5a, 7]);

  send(VARS + 5, 0x10, 9);
  await chip.flush();
  expect(write).toHaveBeenLastCalledWith(5, Uint8Array.of(9));
});

test.each([
  [0, "x.fd is empty"],
  [1000, "not a multiple of 4 KiB"],
  [8 * MIB + 4096, "x.fd is too large"],
])("refuses an image of %i bytes", async (size, message) => {
  const disk = new RawDisk(new MemoryFile("x.fd", new Uint8Array(size)));
  await expect(loadFlash(createTestBus().map, [disk], vi.fn())).rejects.toThrow(message);
});

test("takes an image of 8 MiB", async () => {
  const disk = new RawDisk(new MemoryFile("x.fd", new Uint8Array(8 * MIB)));
  expect(await loadFlash(createTestBus().map, [disk], vi.fn())).toHaveLength(1);
});
