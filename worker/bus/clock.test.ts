import { expect, it, vi } from "vitest";
import { TimerQueue } from "./clock.ts";

it("tracks the earliest deadline, and says when it moves closer", () => {
  const earlier = vi.fn();
  const queue = new TimerQueue(() => 0, earlier);
  const [first, second] = [queue.createTimer(() => {}), queue.createTimer(() => {})];
  first.set(10);
  second.set(20);
  expect([queue.nextDeadline, earlier.mock.calls.length]).toEqual([10, 1]);
  first.cancel();
  expect(queue.nextDeadline).toBe(20);
});

it("fires a timer that is always late once a round", () => {
  const queue = new TimerQueue(() => 0);
  const callback = vi.fn(() => timer.set(0));
  const timer = queue.createTimer(callback);
  timer.set(5);
  queue.fireDue(4);
  queue.fireDue(5);
  expect(callback).toHaveBeenCalledOnce();
});
