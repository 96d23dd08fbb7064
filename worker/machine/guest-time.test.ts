import { afterEach, expect, test, vi } from "vitest";
import { GuestTime } from "./guest-time.ts";

afterEach(() => vi.restoreAllMocks());

test("never reads the same twice, however coarse the host's clock", () => {
  const host = vi.spyOn(performance, "now").mockReturnValue(100);
  const time = new GuestTime(5000);
  time.start();
  expect([time.now(), time.now(), time.now()]).toEqual([5000, 5001, 5002]);
  host.mockReturnValue(101);
  expect(time.now()).toBe(1_005_000);
  time.stop();
  expect(time.now()).toBe(time.now());
});
