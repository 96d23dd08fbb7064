import fc from "fast-check";
import { expect, test } from "vitest";
import type { JitMode } from "./code/engine.ts";
import { RSP } from "./state.ts";
import { TestCpu } from "./testing/test-cpu.ts";

const CODE = 0x1000;
const STACK = 0x8000n;

/** Sums the time-stamp counter, which here counts instructions, around calls and a REP that crosses pages. */
const PROGRAM = [
  [0xe8, 0x13, 0, 0, 0], // again: call sum
  [0xbf, 0xf0, 0xff, 0, 0], // mov edi, 0xfff0
  [0xb9, 0, 0x21, 0, 0], // mov ecx, 0x2100
  [0xf3, 0xaa], // rep stosb
  [0x48, 0x01, 0xfb, 0xff, 0xc6, 0xeb, 0xe8], // add rbx, rdi; inc esi; jmp again
  [0x0f, 0x31, 0x48, 0x01, 0xc3], // sum: rdtsc; add rbx, rax
  [0x48, 0xd1, 0xc3, 0xc3], // rol rbx, 1; ret
].flat();

function statesAfter(jit: JitMode, lengths: readonly number[]) {
  const machine = new TestCpu({ jit, exact: true });
  machine.enter(64, CODE);
  machine.write(CODE, PROGRAM);
  const { state } = machine.cpu;
  state.registers[RSP] = STACK;
  return lengths.map((length) => {
    machine.run(length);
    return { instructions: machine.cpu.instructions, rip: state.rip, registers: [...state.registers] };
  });
}

test("every tier stops after the same instruction, and reads the same count, however the run is sliced", () => {
  fc.assert(
    fc.property(fc.array(fc.integer({ min: 1, max: 200_000 }), { minLength: 2, maxLength: 8 }), (lengths) => {
      const total = lengths.reduce((sum, length) => sum + length);
      const interpreted = statesAfter("off", lengths);
      expect(interpreted.at(-1)?.instructions).toBe(total);
      expect(statesAfter("eager", lengths)).toEqual(interpreted);
      expect(statesAfter("on", lengths)).toEqual(interpreted);
      expect(statesAfter("on", [total])).toEqual(interpreted.slice(-1));
    }),
    { seed: 1, numRuns: 6 },
  );
});

/** The state after two loads of SS, each followed by a NOP, and an STI. */
function savedAfter(lengths: readonly number[]) {
  const machine = new TestCpu({ exact: true });
  machine.enter(64, CODE);
  machine.write(CODE, [0x8e, 0xd0, 0x90, 0x8e, 0xd0, 0x90, 0xfb, 0x90]);
  for (const length of lengths) machine.run(length);
  return machine.cpu.cores[0].save();
}

test.each([1, 2, 3, 4, 5])(
  "a load of SS leaves one state after %i instructions, however they are sliced",
  (count) => {
    expect(savedAfter([count])).toEqual(savedAfter(Array(count).fill(1)));
  },
);

test("a saved CPU says whether its shadow is that of a load of SS or of STI", () => {
  const machine = new TestCpu({ exact: true });
  const [core] = machine.cpu.cores;
  const restored = [3, 5].map((count) => {
    core.restore(savedAfter([count]));
    return core.save().internal.stackJustLoaded;
  });
  expect(restored).toEqual([true, false]);
});
