import { expect, test } from "vitest";
import { PRIORITY } from "./memory-region.ts";
import { createTestBus } from "./testing/test-bus.ts";

test("a debugger picks its view of SMRAM, and the CPU keeps its own", () => {
  const { map } = createTestBus();
  const smram = { read: () => 0x5a, write() {} };
  map.addDevice("SMRAM", 0x1000, smram, PRIORITY.overlay).showTo("smm").moveTo(0x3_0000);
  const read = () => map.read(0x3_0000, 1);
  expect([map.withView(true, read), read()]).toEqual([0x5a, 0]);
  map.showSmram(true);
  expect([map.withView(false, read), read()]).toEqual([0, 0x5a]);
});
