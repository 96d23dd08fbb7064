import { expect, test } from "vitest";
import { RecentFrames } from "./recent-frames.ts";

const FILE_HEADER = 24;
const RECORD = 100;

test("a capture keeps the latest frames, whole and in order", async () => {
  const frames = new RecentFrames(3.5 * RECORD);
  for (let number = 1; number <= 11; number++) frames.add(new Uint8Array(84).fill(number), number);
  const records = new Uint8Array(await frames.toFile().arrayBuffer()).subarray(FILE_HEADER);
  expect([...records].filter((_, at) => at % RECORD === RECORD - 1)).toEqual([7, 8, 9, 10, 11]);
  expect(records).toHaveLength(5 * RECORD);
});
