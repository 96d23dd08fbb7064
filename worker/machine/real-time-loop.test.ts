import { expect, it, vi } from "vitest";
import type { ProcessorWiring } from "../bus/processor.ts";
import { RealTimeLoop } from "./real-time-loop.ts";
import { SliceSizer } from "./slice-sizer.ts";
import { FakeProcessor } from "./testing/fake-processor.ts";
import { TestHost } from "./testing/test-host.ts";

it("gives the event loop turns though each sleep is ended by a microtask", async () => {
  const host = new TestHost();
  const loop = new RealTimeLoop({
    yieldToEventLoop: () => host.yieldToEventLoop(),
    tripleFault() {},
    failed() {},
  });
  const cpu = new FakeProcessor({} as ProcessorWiring);
  let completed = 0;
  cpu.program = () => {
    void loop.track(Promise.resolve()).then(() => {
      completed++;
      cpu.halted = false;
      loop.wake();
    });
    return "halted";
  };
  loop.start(cpu);
  await vi.waitFor(() => expect(completed).toBeGreaterThan(100), 5000);
  loop.stop();
});

it("sizes slices from the measured rate", () => {
  const sizer = new SliceSizer();
  for (let round = 0; round < 30; round++) sizer.record(2_000_000, 1_000_000);
  expect(sizer.instructionsFor(sizer.lengthWithin(Infinity))).toBe(200_000);
  expect(sizer.instructionsFor(sizer.lengthWithin(10_000))).toBe(20_000);
  expect(sizer.instructionsFor(sizer.lengthWithin(-5))).toBeGreaterThan(0);
});
