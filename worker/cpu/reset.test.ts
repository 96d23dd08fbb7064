import { expect, test } from "vitest";
import { RBX } from "./state.ts";
import { TestCpu } from "./testing/test-cpu.ts";

const START = 0x1000;
/** `xor ebx, ebx; again: inc ebx; cmp ebx, 40000; jne again; hlt` */
const PROGRAM = Buffer.from("31dbffc381fb409c000075f6f4", "hex");

test("a reset keeps no decoded or compiled code", () => {
  const machine = new TestCpu();
  const { cpu } = machine;
  machine.write(START, PROGRAM);
  const resetAndRun = () => {
    machine.enter(32, START);
    machine.run();
    expect(cpu.state.registers[RBX]).toBe(40_000n);
    return { blocks: cpu.statistics.blocks, regions: cpu.statistics.jit.regions };
  };
  const first = resetAndRun();
  expect(first.regions).toBeGreaterThan(0);
  expect(resetAndRun()).toEqual({ blocks: 2 * first.blocks, regions: 2 * first.regions });
});
