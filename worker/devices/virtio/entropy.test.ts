import { expect, test } from "vitest";
import { VirtioEntropy } from "./entropy.ts";
import { createDriver, WRITE } from "./testing/driver.ts";

test.each(["startLegacy", "startModern"] as const)("fills buffers, up to a limit, after %s", (start) => {
  const driver = createDriver({ model: new VirtioEntropy((bytes) => void bytes.fill(7)) });
  driver[start](0);
  driver.submit([[0x10_0000, 3, WRITE]]);
  driver.submit([[0x20_0000, 0xffff_ffff, WRITE]]);
  driver.submit([[2 ** 40, 16, WRITE]]);
  expect(driver.used().map(({ length }) => length)).toEqual([3, 4096, 0]);
  expect([...driver.ram.subarray(0x10_0000, 0x10_0004)]).toEqual([7, 7, 7, 0]);
});
