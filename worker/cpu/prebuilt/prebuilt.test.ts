import { expect, test } from "vitest";
import { RAX } from "../state.ts";
import { TestCpu } from "../testing/test-cpu.ts";

const START = 0x1000;
const SQUARE_OF_SIX = [
  [0xb8, 6, 0, 0, 0], // mov eax, 6
  [0x89, 0x04, 0x25, 0, 0x20, 0, 0], // mov [0x2000], eax
  [0x0f, 0xaf, 0x04, 0x25, 0, 0x20, 0, 0], // imul eax, [0x2000]
  [0xf4], // hlt
].flat();

test.each([
  [64, 0],
  [32, 4],
] as const)("%i-bit code of four usual instructions has %i handlers generated", (bits, generated) => {
  const guest = new TestCpu();
  guest.write(START, SQUARE_OF_SIX);
  guest.enter(bits, START);
  guest.run();
  expect([guest.cpu.state.registers[RAX], guest.cpu.statistics.handlers]).toEqual([36n, generated]);
});
