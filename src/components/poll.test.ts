import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { poll } from "./poll.ts";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const slowly = () => new Promise<string>((resolve) => setTimeout(() => resolve("answer"), 10));

test("each rest follows its answer, and an answer that comes after the end is dropped", async () => {
  const [ask, onAnswer] = [vi.fn(slowly), vi.fn()];
  const stop = poll({ ask, onAnswer, restAfter: () => 100 });
  await vi.advanceTimersByTimeAsync(109);
  expect(ask).toHaveBeenCalledTimes(1);
  await vi.advanceTimersByTimeAsync(1);
  stop();
  await vi.runAllTimersAsync();
  expect(ask).toHaveBeenCalledTimes(2);
  expect(onAnswer.mock.calls).toEqual([["answer"]]);
});

test("without a rest there is one question", async () => {
  const onAnswer = vi.fn();
  poll({ ask: slowly, onAnswer });
  await vi.runAllTimersAsync();
  expect(onAnswer).toHaveBeenCalledOnce();
});
