import { expect, test } from "vitest";
import { isNews } from "./activity.ts";

const idle = { mips: 0.1, diskReadRate: 0, diskWriteRate: 0 };

test("an idle guest's wavering speed is no news", () => {
  expect(isNews({ ...idle, mips: 0.2 }, idle)).toBe(false);
});

test("the first speed, another speed and any change in the disk's traffic are", () => {
  expect(isNews(idle, { ...idle, mips: 0 })).toBe(true);
  expect(isNews(idle, { ...idle, mips: 1 })).toBe(true);
  expect(isNews({ ...idle, diskReadRate: 512 }, idle)).toBe(true);
  expect(isNews(idle, { ...idle, diskWriteRate: 512 })).toBe(true);
});
