import { expect, test, vi } from "vitest";
import { createTestBus } from "../../bus/testing/test-bus.ts";
import { VirtioPci } from "./pci.ts";
import { VirtioTablet } from "./tablet.ts";
import { AVAILABLE, DESCRIPTORS, MMIO, WRITE } from "./testing/driver.ts";

const EVENTS = 0x10_0000;

function start() {
  const bus = createTestBus();
  const ram = Buffer.from(bus.ram.buffer, bus.ram.byteOffset, bus.ram.length);
  const tablet = new VirtioTablet();
  const { pci, transport } = new VirtioPci(bus.pci.slot(2), tablet, { warn: vi.fn() });
  pci.writeConfig(0x24, MMIO / 2 ** 32, 4);
  pci.writeConfig(4, 6, 2);
  const [queue] = transport.queues;
  queue.placeAtPage(DESCRIPTORS >> 12);
  function offer(count: number) {
    for (let index = 0; index < count; index++) {
      ram.writeUInt32LE(EVENTS + 8 * index, DESCRIPTORS + 16 * index);
      ram.set([8, 0, 0, 0, WRITE], DESCRIPTORS + 16 * index + 8);
      ram.writeUInt16LE(index, AVAILABLE + 4 + 2 * index);
    }
    ram.writeUInt16LE(count, AVAILABLE + 2);
    transport.notify(0);
  }
  const event = (at: number) => [ram.readUInt16LE(at), ram.readUInt16LE(at + 2), ram.readInt32LE(at + 4)];
  const events = () => Array.from({ length: queue.state.nextUsed }, (_, index) => event(EVENTS + 8 * index));
  return { map: bus.map, tablet, transport, offer, events };
}

test("describes its axes through the selector", () => {
  const { map } = start();
  map.write(MMIO + 0x2000, 2, 0x01_12);
  expect([map.read(MMIO + 0x2002, 1), map.read(MMIO + 0x200c, 4)]).toEqual([20, 0x7fff]);
});

test("is active only while a driver runs it", () => {
  const { tablet, transport } = start();
  const seen = [3, 0x0f, 0].map((status) => {
    transport.writeStatus(status);
    return tablet.active;
  });
  expect(seen).toEqual([false, true, false]);
});

test("holds a report back until all of it fits", () => {
  const { tablet, transport, offer, events } = start();
  transport.writeStatus(0x0f);
  offer(4);
  tablet.send({ position: { x: 0.5, y: 7 }, wheel: 1, buttons: 2 });
  expect(events()).toEqual([]);
  offer(5);
  expect(events()).toEqual([
    [3, 0, 0x4000],
    [3, 1, 0x7fff],
    [1, 0x111, 1],
    [2, 8, -1],
    [0, 0, 0],
  ]);
});
