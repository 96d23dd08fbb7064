import fc from "fast-check";
import { expect, it, vi } from "vitest";
import { GIB, LAYOUT, MachineMemory, MIB, PAGE_SIZE } from "./layout.ts";
import { MemoryMap } from "./memory-map.ts";
import { createTestBus } from "./testing/test-bus.ts";

function setUp() {
  const bus = createTestBus(4 * MIB);
  const observer = { mapChanged: vi.fn(), written: vi.fn(), dirtyPagesCleared: vi.fn() };
  bus.map.observer = observer;
  const device = { read: vi.fn(() => 0x1234_5678), write: vi.fn() };
  const entry = (address: number) => bus.memory.words[LAYOUT.physicalPages.start / 4 + address / PAGE_SIZE];
  return { ...bus, observer, device, entry };
}

it("reads and writes RAM, tells the observer, and reads zero elsewhere", () => {
  const { map, memory, observer, entry } = setUp();
  map.write(0x1001, 4, 0xdead_beef);
  expect([map.read(0x1001, 4), map.read(0x1003, 1), map.read(GIB, 4)]).toEqual([0xdead_beef, 0xad, 0]);
  expect(observer.written).toHaveBeenCalledWith(memory.ram.start + 0x1001, 4);
  expect(entry(0x1000)).toBe(memory.ram.start + 0x1000 + 3);
});

it("reaches RAM whose host address is above 2 GiB", () => {
  const memory = new MachineMemory(3 * GIB);
  const map = new MemoryMap(memory);
  const high = { start: memory.ram.start + 2 * GIB, size: GIB };
  map.addRam("high", high).moveTo(4 * GIB);
  map.dma.write(5 * GIB - 2, Uint8Array.of(1, 2));
  expect(map.read(5 * GIB - 2, 2)).toBe(0x201);
  expect(memory.words[LAYOUT.physicalPages.start / 4 + (4 * GIB) / PAGE_SIZE]).toBe(high.start + 3);
  expect(map.takeDirtyPages(high)?.at(-1)).toBe(1);
});

it("decodes devices at 64-bit addresses, and splits an access at a region's end", () => {
  const { map, device } = setUp();
  map.addDevice("far", 16, device).moveTo(0xc0_0000_0000);
  expect(map.read(0xc0_0000_0004, 2)).toBe(0x5678);
  map.write(0xc0_0000_000f, 2, 0xaabb);
  expect(device.write.mock.calls).toEqual([[15, 0xbb, 1]]);
});

it("switches a ROM device between memory and its registers", () => {
  const { map, memory, device, observer, entry } = setUp();
  const area = memory.allocate(PAGE_SIZE);
  const region = map.addRomDevice("flash", area, device).moveTo(GIB);
  map.write(GIB, 1, 7);
  expect([map.read(GIB, 1), entry(GIB), device.write.mock.calls]).toEqual([0, area.start + 1, [[0, 7, 1]]]);
  observer.mapChanged.mockClear();
  region.setDirectReads(false);
  expect([map.read(GIB, 1), entry(GIB), observer.mapChanged.mock.calls.length]).toEqual([0x78, 0, 1]);
});

it("wraps the CPU's addresses at a closed A20 gate, but not DMA's", () => {
  const { map, dma } = setUp();
  map.write(0x10, 1, 1);
  map.write(MIB + 0x10, 1, 2);
  map.setA20(false);
  expect([map.read(MIB + 0x10, 1), dma.readValue(MIB + 0x10, 1)]).toEqual([1, 2]);
  expect(map.withView(true, () => map.read(MIB + 0x10, 1))).toBe(2);
  map.setA20(true);
  expect(map.read(MIB + 0x10, 1)).toBe(2);
});

it("keeps DMA out of registers, ROM and all that is not mapped", () => {
  const { map, memory, dma, device } = setUp();
  map.addDevice("registers", PAGE_SIZE, device).moveTo(4 * MIB);
  map.addRom("ROM", memory.allocate(PAGE_SIZE)).moveTo(GIB);
  const buffer = new Uint8Array(4).fill(9);
  expect([dma.write(4 * MIB - 2, buffer), dma.write(GIB, buffer)]).toEqual([false, false]);
  expect([dma.read(4 * MIB - 2, buffer), ...buffer]).toEqual([false, 9, 9, 0, 0]);
  expect([dma.readValue(GIB, 4), device.read.mock.calls, device.write.mock.calls]).toEqual([0, [], []]);
  for (const address of [-4, 4 * MIB - 2, 2 ** 64, NaN, Infinity]) {
    expect([dma.borrow(address, 4, "write"), dma.write(address, buffer)]).toEqual([undefined, false]);
  }
});

it("hands out each dirty page once", () => {
  const { map, dma, memory, observer } = setUp();
  const area = { start: memory.ram.start, size: 4 * PAGE_SIZE };
  dma.written(dma.borrow(2 * PAGE_SIZE - 1, 2, "write")!);
  expect(map.takeDirtyPages(area)).toEqual(Uint8Array.of(0, 1, 1, 0));
  expect(map.takeDirtyPages(area)).toBeUndefined();
  expect(observer.dirtyPagesCleared).toHaveBeenCalledExactlyOnceWith(area.start, area.size);
  expect([0, 1].map((page) => map.everWritten(area.start + page * PAGE_SIZE))).toEqual([false, true]);
});

it("agrees with a search of its regions after any moves, and so does the page table", () => {
  const { map, memory, entry } = setUp();
  const regions = [0, 1, 1, 3, 0].map((priority, index) => {
    const area = memory.allocate((index + 1) * PAGE_SIZE);
    memory.slice(area).fill(index + 1);
    return map.addRom(`ROM ${index}`, area, priority);
  });
  const move = fc.tuple(fc.nat(regions.length - 1), fc.option(fc.nat(8), { nil: undefined }));
  const property = fc.property(move, ([index, page]) => {
    regions[index].moveTo(page === undefined ? undefined : GIB + page * PAGE_SIZE);
    for (let address = GIB; address < GIB + 14 * PAGE_SIZE; address += PAGE_SIZE) {
      const covering = regions.filter(
        ({ base = Infinity, size }) => base <= address && address < base + size,
      );
      const top = covering.toSorted((left, right) => left.priority - right.priority).at(-1);
      expect(map.read(address, 1)).toBe(top ? regions.indexOf(top) + 1 : 0);
      expect(entry(address)).toBe(top ? top.hostStart + address - top.base! + 1 : 0);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
