import { afterEach, expect, test, vi } from "vitest";
import { DisplayWatch } from "./display-watch.ts";
import type { DisplayUpdate } from "./protocol.ts";

const UPDATE = { frame: undefined, top: 0, bottom: 0 };

afterEach(() => void vi.useRealTimers());

function watching() {
  vi.useFakeTimers();
  const take = vi.fn<() => DisplayUpdate | undefined>();
  const watch = new DisplayWatch(take);
  return { take, watch, next: watch.next() };
}

test("the screen of a sleeping machine is left alone, and is looked at as soon as it has run", async () => {
  const { take, watch, next } = watching();
  await vi.advanceTimersByTimeAsync(1000);
  expect(take).toHaveBeenCalledTimes(1);
  take.mockReturnValue(UPDATE);
  watch.mayHaveChanged();
  expect(await next).toBe(UPDATE);
});

test("many turns in one frame make one look, which sees the last of them", async () => {
  const { take, watch, next } = watching();
  for (let turn = 0; turn < 10; turn++) {
    watch.mayHaveChanged();
    await vi.advanceTimersByTimeAsync(1);
  }
  take.mockReturnValue(UPDATE);
  await vi.advanceTimersByTimeAsync(10);
  expect(await next).toBe(UPDATE);
  expect(take).toHaveBeenCalledTimes(2);
});

test("a screen that blinks is looked at while the machine sleeps", async () => {
  vi.useFakeTimers();
  const frame = { width: 8, height: 8, format: "indexed8", start: 0, stride: 8, blinks: true } as const;
  const take = vi.fn<() => DisplayUpdate | undefined>().mockReturnValueOnce({ ...UPDATE, frame });
  const watch = new DisplayWatch(take);
  await watch.next();
  const next = watch.next();
  take.mockReturnValue(UPDATE);
  await vi.advanceTimersByTimeAsync(100);
  expect(await next).toBe(UPDATE);
});
