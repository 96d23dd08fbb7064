import { expect, test } from "vitest";
import { compare, identify, LARGEST_WHOLLY_HASHED } from "./identity.ts";

function identityOf(size: number, lastModified: number, changedAt?: number) {
  const bytes = new Uint8Array(size);
  if (changedAt !== undefined) bytes[changedAt] = 1;
  return identify(new File([bytes], "disk", { lastModified }));
}

test("a small file is known by all of its bytes, whatever its date", async () => {
  const known = await identityOf(100_000, 1);
  expect(compare(known, await identityOf(100_000, 2))).toBe("same");
  expect(compare(known, await identityOf(100_000, 1, 54_321))).toBe("different");
});

test("a large file is known by samples and its date", async () => {
  const size = LARGEST_WHOLLY_HASHED + 128;
  const known = await identityOf(size, 1);
  expect(compare(known, await identityOf(size, 1))).toBe("same");
  expect(compare(known, await identityOf(size, 1, size / 2))).toBe("different");
  expect(compare(known, await identityOf(size, 2, size / 2 - 1))).toBe("doubtful");
});
