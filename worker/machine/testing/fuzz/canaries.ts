/** Marks memory that is not the guest's, to show that nothing writes there. */

import { onTestFinished, vi } from "vitest";
import {
  type Area,
  KIB,
  LAYOUT,
  MachineMemory,
  MIB,
  PAGE_MASK,
  PAGE_SIZE,
  RAM_START,
} from "../../../bus/layout.ts";

const GUARD_SIZE = 64 * KIB;
const { cpuState, tlb, entryCache, blockIndex, codePages, codeBitmaps, blocks } = LAYOUT;

/** Samples of the processor's areas, for a machine whose processor is a fake. */
export const PROCESSOR_AREAS = [
  cpuState,
  tlb,
  entryCache,
  blockIndex,
  codePages,
  codeBitmaps,
  blocks,
].flatMap(({ start, size }) =>
  Array.from({ length: Math.ceil(size / MIB) }, (_, index) => ({
    start: start + index * MIB,
    size: index === 0 ? GUARD_SIZE : PAGE_SIZE,
  })),
);

const allocations = new WeakMap<MachineMemory, { owned: Area[]; guards: Area[] }>();

/** For the rest of the test, each device's memory lies between two guards. */
export function guardAllocations() {
  // oxlint-disable-next-line typescript/unbound-method
  const { allocate } = MachineMemory.prototype;
  const spy = vi.spyOn(MachineMemory.prototype, "allocate");
  spy.mockImplementation(function (this: MachineMemory, size) {
    const known = allocations.get(this) ?? { owned: [], guards: [allocate.call(this, GUARD_SIZE)] };
    allocations.set(this, known);
    const area = allocate.call(this, size);
    known.owned.push(area);
    known.guards.push(allocate.call(this, GUARD_SIZE));
    // The spy would keep every machine's memory alive.
    spy.mockClear();
    return area;
  });
  onTestFinished(() => spy.mockRestore());
}

/** Two machines with different `pattern`s also show a stray read: their guests would see different things. */
export class Canaries {
  private readonly owned: Area[];
  private readonly guards: Area[];
  private readonly expected: Buffer;

  constructor(
    private readonly memory: MachineMemory,
    pattern: number,
    unused: readonly Area[] = [],
  ) {
    const { owned, guards } = allocations.get(memory)!;
    this.owned = [...owned, memory.ram];
    this.guards = [...guards, ...unused, { start: RAM_START - GUARD_SIZE, size: GUARD_SIZE }];
    this.expected = Buffer.alloc(GUARD_SIZE, pattern);
    for (const guard of this.guards) memory.slice(guard).fill(pattern);
  }

  requireGuestMemory(what: string, start: number, size: number) {
    if (!this.owned.some((area) => start >= area.start && start + size <= area.start + area.size)) {
      throw new Error(`${what}, ${size} bytes at host address 0x${start.toString(16)}, is not the guest's`);
    }
  }

  check() {
    for (const guard of this.guards) {
      if (!this.expected.subarray(0, guard.size).equals(this.memory.slice(guard))) {
        throw new Error(`the canary at host address 0x${guard.start.toString(16)} is overwritten`);
      }
    }
    const { start, size } = LAYOUT.physicalPages;
    const entries = this.memory.words.subarray(start / 4, (start + size) / 4);
    for (let page = 0; page < entries.length; page++) {
      const entry = entries[page];
      if (entry !== 0) this.requireGuestMemory("a mapped page", entry - (entry & PAGE_MASK), PAGE_SIZE);
    }
  }
}
