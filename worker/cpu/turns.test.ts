import { describe, expect, test } from "vitest";
import { PAGE_SIZE } from "../bus/layout.ts";
import { CR4 } from "./architecture.ts";
import { RAX, RBX } from "./state.ts";
import { TestCpu } from "./testing/test-cpu.ts";

const CODE = 0x1000;
const DATA = 0x8000;
const HLT = 0xf4;

/** Two CPUs in 64-bit mode at `CODE`, with their numbers in RBX. */
function twoCpus(code: number[], jit: "off" | "eager") {
  const machine = new TestCpu({ count: 2, jit });
  machine.enter(64, CODE);
  machine.write(CODE, code);
  const [first, second] = machine.cpu.cores;
  const state = first.save();
  second.restore({ ...state, general: state.general.with(RBX, 1n) });
  return { machine, first, second };
}

describe.for(["off", "eager"] as const)("with the JIT %s", (jit) => {
  test("a CPU that spins with PAUSE lets the one that it waits for run at once", () => {
    const { machine } = twoCpus(
      [
        [0xf3, 0x90], // again: pause
        [0x8b, 0x04, 0x25, 0x00, 0x80, 0, 0], // mov eax, [DATA]
        [0x31, 0xd8, 0xa8, 0x01, 0x75, 0xf1], // xor eax, ebx; test al, 1; jnz again
        [0xff, 0x04, 0x25, 0x00, 0x80, 0, 0], // inc dword [DATA]
        [0x3c, 0x64, 0x72, 0xe6, HLT], // cmp al, 100; jb again
      ].flat(),
      jit,
    );
    expect(machine.run(5000)).toBe("halted");
    expect(machine.ram[DATA]).toBe(102);
  });

  test("a CPU that spins without PAUSE loses its turn in the end", () => {
    const { machine } = twoCpus(
      [
        [0x08, 0x1c, 0x25, 0x00, 0x80, 0, 0], // or [DATA], bl
        [0x80, 0x3c, 0x25, 0x00, 0x80, 0, 0, 0, 0x74, 0xf6, HLT], // again: cmp byte [DATA], 0; je again
      ].flat(),
      jit,
    );
    const end = 2_000_000;
    expect(machine.cpu.run(() => (machine.cpu.instructions < end ? 10_000 : 0))).toBe("halted");
  });

  test("one CPU's global pages are not another's", () => {
    const address = 0x20_0000;
    const { machine, first, second } = twoCpus([0x8a, 0x04, 0x25, 0, 0, 0x20, 0, HLT], jit);
    const PRESENT = 1n;
    const GLOBAL_LARGE = 0x181n;
    for (const [index, cpu] of [first, second].entries()) {
      const root = 0x1_0000 * (index + 1);
      const target = address * (index + 2);
      machine.write64(root, BigInt(root + PAGE_SIZE) | PRESENT);
      machine.write64(root + PAGE_SIZE, BigInt(root + 2 * PAGE_SIZE) | PRESENT);
      machine.write64(root + 2 * PAGE_SIZE, GLOBAL_LARGE);
      machine.write64(root + 2 * PAGE_SIZE + 8, BigInt(target) | GLOBAL_LARGE);
      machine.write(target, [10 + index]);
      const state = cpu.save();
      const cr4 = state.registers.cr4 | CR4.PGE;
      cpu.restore({ ...state, registers: { ...state.registers, cr3: BigInt(root), cr4 } });
    }
    machine.run();
    expect([first.save().general[RAX], second.save().general[RAX]]).toEqual([10n, 11n]);
  });
});
