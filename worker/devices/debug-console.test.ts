import { expect, test } from "vitest";
import { FakeSink } from "../bus/testing/fakes.ts";
import { DebugConsole } from "./debug-console.ts";

test("answers firmware's probe, and passes its log on", () => {
  const log = new FakeSink();
  const port = new DebugConsole(log);
  expect(port.read()).toBe(0xe9);
  for (const byte of Buffer.from("ok")) port.write(0, byte);
  expect(log.text).toBe("ok");
});
