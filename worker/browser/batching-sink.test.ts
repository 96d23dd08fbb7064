import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { BATCH_BYTES, BATCH_MILLISECONDS, BatchingSink } from "./batching-sink.ts";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

test("delivers a burst as one batch, and nothing when there is nothing", () => {
  const batches: number[][] = [];
  const sink = new BatchingSink((bytes) => batches.push([...bytes]));
  sink.put(1);
  sink.put(2);
  expect(batches).toEqual([]);
  vi.advanceTimersByTime(BATCH_MILLISECONDS);
  sink.put(3);
  sink.flush();
  sink.flush();
  vi.runAllTimers();
  expect(batches).toEqual([[1, 2], [3]]);
});

test("loses nothing of a flood that outruns the timer", () => {
  const batches: Uint8Array[] = [];
  const sink = new BatchingSink((bytes) => batches.push(bytes));
  const flood = Buffer.from(Array.from({ length: 2 * BATCH_BYTES + 5 }, (_, index) => index % 251));
  flood.forEach((byte) => sink.put(byte));
  vi.runAllTimers();
  expect(batches).toHaveLength(3);
  expect(Buffer.concat(batches).equals(flood)).toBe(true);
});
