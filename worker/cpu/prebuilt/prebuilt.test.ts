import { expect, test, vi } from "vitest";
import { RAX } from "../state.ts";

const START = 0x1000;
const SQUARE_OF_SIX = [
  [0xb8, 6, 0, 0, 0], // mov eax, 6
  [0x89, 0x04, 0x25, 0, 0x20, 0, 0], // mov [0x2000], eax
  [0x0f, 0xaf, 0x04, 0x25, 0, 0x20, 0, 0], // imul eax, [0x2000]
  [0xf4], // hlt
].flat();

async function resultAndGeneratedHandlers(bits: 32 | 64) {
  const { TestCpu } = await import("../testing/test-cpu.ts");
  const guest = new TestCpu();
  guest.write(START, SQUARE_OF_SIX);
  guest.enter(bits, START);
  guest.run();
  return [guest.cpu.state.registers[RAX], guest.cpu.statistics.handlers];
}

test("a build has the handlers of usual 64-bit code, and generates the others", async () => {
  expect(await resultAndGeneratedHandlers(64)).toEqual([36n, 0]);
  expect(await resultAndGeneratedHandlers(32)).toEqual([36n, 4]);
});

test("without a build, all of them are generated", async () => {
  vi.resetModules();
  vi.doMock("./data.ts", () => ({ PREBUILT: undefined }));
  expect(await resultAndGeneratedHandlers(64)).toEqual([36n, 4]);
});
