import { expect, test } from "vitest";
import { BootTimeline } from "./boot-timeline.ts";

function setUp() {
  let now = 100;
  const timeline = new BootTimeline(() => now);
  timeline.restart();
  const log = (...lines: string[]) => {
    for (const line of lines) {
      now++;
      for (const byte of Buffer.from(`${line}\r\n`)) timeline.put(byte);
    }
  };
  const phases = () => timeline.boot.phases.map(({ phase, time }) => `${phase} ${time}`);
  return { timeline, log, phases };
}

const TO_BDS = [
  "SecCoreStartupWithStack(0xFFFCC000, 0x820000)",
  "Loading PEIM at 0x00000820000 EntryPoint=0x00000820400 First.efi",
  "Loading DXE CORE at 0x00000900000 EntryPoint=0x00000900400",
  "Loading driver at 0x00000A00000 EntryPoint=0x00000A00400 Runtime.efi",
  "  - 0x0000000000A00000 - 0x0000000000003000",
  "[Bds] Entry...",
];
const unprotect = (address: string) => `SetUefiImageMemoryAttributes - 0x${address} - 0x3000 (0x8)`;

test("the OS begins when a runtime driver loses its protection, not when a loader is unloaded", () => {
  const { timeline, log, phases } = setUp();
  log(...TO_BDS, "Loading driver at 0x00000B00000 EntryPoint=0x00000B00400 ", "  - 0xB00000 - 0x3000");
  log("Error: Image at 00000B00000 start failed: Not Found", unprotect("B00000"), unprotect("A00000"));
  expect(phases()).toEqual(["SEC 0", "PEI 2", "DXE 3", "BDS 6", "OS 11"]);
  expect(timeline.boot.images).toMatchObject([
    { name: "First", phase: "PEI", time: 2, address: 0x82_0000, entryPoint: 0x82_0400 },
    { name: "Runtime", phase: "DXE", size: 0x3000 },
    { name: "", phase: "BDS", failure: "Not Found" },
  ]);
});

test("only a reset starts the phases again", () => {
  const { timeline, log, phases } = setUp();
  log(...TO_BDS, ...TO_BDS);
  expect(phases()).toHaveLength(4);
  timeline.restart();
  log(...TO_BDS.slice(0, 2));
  expect([phases(), timeline.boot.images.length]).toEqual([["SEC 0", "PEI 2"], 1]);
});

test("an endless log takes bounded room", () => {
  const { timeline, log } = setUp();
  log(...Array.from({ length: 1100 }, () => `Loading driver at 0x1 EntryPoint=0x2 ${"x".repeat(300)}`));
  expect(timeline.boot.images).toHaveLength(1000);
  expect(timeline.boot.images[0].name.length).toBeLessThan(256);
});
