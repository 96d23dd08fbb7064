import { expect, test } from "vitest";
import { OutputLog } from "./output-log.ts";

function record(log: OutputLog) {
  const events: (number | "clear")[] = [];
  const stop = log.listen({ write: (bytes) => events.push(bytes[0]), clear: () => events.push("clear") });
  return { events, stop };
}

test("gives a late listener the history, then follows until it leaves", () => {
  const log = new OutputLog();
  log.append(Uint8Array.of(1));
  const { events, stop } = record(log);
  log.append(Uint8Array.of(2));
  log.clear();
  stop();
  log.append(Uint8Array.of(3));
  expect(events).toEqual([1, 2, "clear"]);
  expect(record(log).events).toEqual([3]);
});

test("keeps only the most recent megabyte", () => {
  const log = new OutputLog();
  for (let chunk = 0; chunk < 10; chunk++) {
    log.append(new Uint8Array(2 ** 19).fill(chunk));
  }
  expect(record(log).events).toEqual([8, 9]);
});
