import fc from "fast-check";
import { expect, test } from "vitest";
import { BLOCK_SIZE, BlockCache } from "./block-cache.ts";

const MIB = 2 ** 20;
const CACHE_SIZE = 16 * MIB;

function cacheOf(size: number, bytesAt = (start: number, end: number) => new Uint8Array(end - start)) {
  const requests: [start: number, end: number][] = [];
  const cache = new BlockCache(
    size,
    async function* (start, end) {
      requests.push([start, end]);
      await Promise.resolve();
      const bytes = bytesAt(start, end);
      for (let at = 0; at < bytes.length; at += 50_000) yield bytes.subarray(at, at + 50_000);
    },
    CACHE_SIZE,
  );
  return { cache, requests };
}

test("reads that overlap give the file's bytes, then zeros, and fetch nothing twice", async () => {
  const content = Uint8Array.from({ length: 9 * BLOCK_SIZE + 77 }, (_, at) => (at % 251) + 1);
  const read = fc.tuple(fc.nat(content.length + BLOCK_SIZE), fc.nat(3 * BLOCK_SIZE));
  const property = fc.asyncProperty(fc.array(read), async (reads) => {
    const { cache, requests } = cacheOf(content.length, (start, end) => content.slice(start, end));
    const checks = reads.map(async ([offset, length]) => {
      const [target, expected] = [Buffer.alloc(length, 0xff), Buffer.alloc(length)];
      expected.set(content.subarray(offset, offset + length));
      await cache.read(offset, target);
      expect(target.equals(expected)).toBe(true);
    });
    await Promise.all(checks);
    expect(requests.reduce((sum, [start, end]) => sum + end - start, 0)).toBeLessThanOrEqual(content.length);
  });
  await fc.assert(property, { seed: 1, numRuns: 50 });
});

test("a lone read far into a huge file fetches one block", async () => {
  const { cache, requests } = cacheOf(2 ** 44);
  await cache.read(2 ** 43 + 512, new Uint8Array(512));
  expect(requests).toEqual([[2 ** 43, 2 ** 43 + BLOCK_SIZE]]);
});

test("two readers that go in order by turns are both read ahead of", async () => {
  const { cache, requests } = cacheOf(2 ** 32);
  for (let offset = 0; offset < 16 * MIB; offset += 4096) {
    await cache.read(offset, new Uint8Array(4096));
    await cache.read(2 ** 31 + offset, new Uint8Array(4096));
  }
  expect(requests.length).toBeLessThan(40);
});

test("only the blocks that were used longest ago are dropped", async () => {
  const { cache, requests } = cacheOf(2 ** 32);
  const sector = new Uint8Array(512);
  for (let index = 1; index <= CACHE_SIZE / BLOCK_SIZE + 1; index++) {
    await cache.read(0, sector);
    await cache.read(index * MIB, sector);
  }
  await cache.read(MIB, sector);
  expect(requests.filter(([start]) => start === 0)).toHaveLength(1);
  expect(requests.filter(([start]) => start === MIB)).toHaveLength(2);
});

test("a block that is dropped while a read waits for the one before it keeps its bytes", async () => {
  let release!: () => void;
  const held = new Promise<void>((resolve) => (release = resolve));
  const cache = new BlockCache(
    2 ** 32,
    async function* (start, end) {
      if (start === 0) await held;
      yield new Uint8Array(end - start).fill(start < MIB ? 1 : 2);
    },
    CACHE_SIZE,
  );
  await cache.read(BLOCK_SIZE, new Uint8Array(1));
  const slow = Buffer.alloc(2 * BLOCK_SIZE);
  const reading = cache.read(0, slow);
  const other = Buffer.alloc(2 * CACHE_SIZE);
  await cache.read(2 * MIB, other);
  release();
  await reading;
  expect(slow.equals(Buffer.alloc(slow.length, 1))).toBe(true);
  expect(other.equals(Buffer.alloc(other.length, 2))).toBe(true);
});
