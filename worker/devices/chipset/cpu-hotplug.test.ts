import { expect, it } from "vitest";
import { CpuHotplug } from "./cpu-hotplug.ts";

it("shows a bitmap, then lets the firmware count CPUs", () => {
  const block = new CpuHotplug(2);
  expect(block.read(0, 1)).toBe(0b11);
  block.write(0, 0);
  const probe = (cpu: number) => {
    block.write(0, cpu);
    block.write(5, 0);
    return [block.read(0, 4), block.read(4, 1), block.read(8, 4)];
  };
  expect([0, 1, 2].map(probe)).toEqual([
    [0, 1, 0],
    [0, 1, 1],
    [0, 0, 0],
  ]);
});
