import { expect, test } from "vitest";
import { clipFrame } from "./adapter.ts";

const FRAME = { width: 10, height: 100, format: "rgb565", start: 1000, stride: 50 } as const;

test.each([
  [{}, 20],
  [{ start: 1030 }, 20],
  [{ start: 1031 }, 19],
  [{ height: 3 }, 3],
  [{ stride: 0 }, 100],
  [{ start: 1981 }, undefined],
  [{ start: 999 }, undefined],
  [{ width: 0 }, undefined],
])("a frame with %o keeps %s rows", (changes, rows) => {
  expect(clipFrame({ ...FRAME, ...changes }, { start: 1000, size: 1000 })?.height).toBe(rows);
});
