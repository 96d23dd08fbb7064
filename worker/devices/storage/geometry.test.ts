import { expect, test } from "vitest";
import { guessGeometry } from "./geometry.ts";

function diskOf(mebibytes, lastHead, lastSector) {
  const read = async (_offset, target) => {
    if (lastHead === undefined) return;
    target.set([lastHead, 0xc0 | lastSector, 0, 0, 0, 0, 0, 1], 0x1ce + 5);
    target.set([0x55, 0xaa], 510);
  };
  return { size: Math.max(512, mebibytes * 2 ** 20), read };
}

test.each([
  [[0], [2, 16, 63, "none"]],
  [[100], [203, 16, 63, "none"]],
  [[1024], [2080, 16, 63, "lba"]],
  [[20_480], [16_383, 16, 63, "lba"]],
  [
    [20, 3, 17],
    [602, 4, 17, "none"],
  ],
  [
    [100, 254, 63],
    [203, 16, 63, "large"],
  ],
  [
    [100, 3, 0],
    [203, 16, 63, "none"],
  ],
])("MiB, and a partition's last head and sector, of %j give %j", async (disk, expected) => {
  const { cylinders, heads, sectorsPerTrack, translation } = await guessGeometry(diskOf(...disk));
  expect([cylinders, heads, sectorsPerTrack, translation]).toEqual(expected);
});
