import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { createTestBus } from "../../../bus/testing/test-bus.ts";
import { copyDevices } from "../../testing/copy-devices.ts";
import {
  checksumsHold,
  MAC,
  recordingLink,
  TCP_DATA,
  tcpFrame,
  withPartialChecksum,
} from "../../testing/tcp-frames.ts";
import { VirtioPci } from "../pci.ts";
import { IO, NEXT, WRITE } from "../testing/driver.ts";
import { NET_FEATURE } from "./header.ts";
import { VirtioNet } from "./net.ts";

const [RECEIVE, TRANSMIT, CONTROL] = [0, 1, 2];
const ALL = Object.values(NET_FEATURE).reduce((all: number, bit) => all | (1 << bit), 0);
const ringOf = (queue: number) => 0x1_0000 * (queue + 1);

/** A legacy driver, which negotiates the shorter header unless it takes mergeable buffers. */
function start(features = ALL) {
  const bus = createTestBus();
  const ram = Buffer.from(bus.ram.buffer, bus.ram.byteOffset, bus.ram.length);
  const link = recordingLink();
  const card = new VirtioNet({ link, mac: MAC, clock: bus.clock });
  const device = new VirtioPci(bus.pci.slot(2), card, { warn: vi.fn() });
  device.pci.writeConfig(0x10, IO, 4);
  device.pci.writeConfig(4, 7, 2);
  bus.ports.write(IO + 4, 4, features);
  for (const [index, queue] of device.transport.queues.entries()) queue.placeAtPage(ringOf(index) >> 12);
  bus.ports.write(IO + 18, 1, 7);
  let free = 0x10_0000;

  /** Each part is bytes for the card, or a length of room. Returns where the last is. */
  function offer(queue: number, ...parts: (Uint8Array | number)[]) {
    const available = ringOf(queue) + 0x1000;
    const count = ram.readUInt16LE(available + 2);
    const head = (2 * count) % 256;
    let address = 0;
    for (const [index, part] of parts.entries()) {
      const at = ringOf(queue) + 16 * (head + index);
      const isRoom = typeof part === "number";
      address = free;
      if (!isRoom) ram.set(part, address);
      free += isRoom ? part : part.length;
      ram.writeUInt32LE(address, at);
      ram.writeUInt32LE(free - address, at + 8);
      ram.set([(isRoom ? WRITE : 0) | (index < parts.length - 1 ? NEXT : 0), 0, head + index + 1], at + 12);
    }
    ram.writeUInt16LE(head, available + 4 + 2 * (count % 256));
    ram.writeUInt16LE(count + 1, available + 2);
    bus.ports.write(IO + 16, 2, queue);
    return address;
  }

  function received() {
    const used = ringOf(RECEIVE) + 0x2000;
    return Array.from({ length: ram.readUInt16LE(used + 2) }, (_, index) => {
      const address = ram.readUInt32LE(ringOf(RECEIVE) + 16 * ram.readUInt32LE(used + 4 + 8 * index));
      return ram.subarray(address, address + ram.readUInt32LE(used + 8 + 8 * index));
    });
  }

  const command = (...bytes: number[]) => ram[offer(CONTROL, Uint8Array.from(bytes), 1)];
  return { ...bus, ram, link, card, device, offer, received, command };
}

test("holds frames back until there is a buffer, and drops them without a driver", () => {
  const { card, link, offer, received, ports } = start(0);
  const frame = tcpFrame(0, 100);
  expect(card.receive(frame)).toBe(false);
  link.resume.mockClear();
  offer(RECEIVE, 1524);
  expect(link.resume).toHaveBeenCalled();
  expect(card.receive(frame)).toBe(true);
  expect(received()).toEqual([Buffer.concat([Buffer.alloc(10), frame])]);
  ports.write(IO + 18, 1, 0);
  expect(card.receive(frame)).toBe(true);
});

test("joins a run of segments, and waits until it has buffers for all of it", () => {
  const { card, clock, offer, received, intx } = start();
  const first = 2 ** 32 - 1500;
  for (const index of [0, 1, 2]) expect(card.receive(tcpFrame(first + 1000 * index, 1000))).toBe(true);
  offer(RECEIVE, 2000);
  clock.advance(1);
  expect([received(), card.receive(tcpFrame(9000, 10))]).toEqual([[], false]);
  offer(RECEIVE, 2000);
  const whole = Buffer.concat(received());
  expect([...whole.subarray(0, 12)]).toEqual([1, 1, TCP_DATA, 0, 0xe8, 3, 34, 0, 16, 0, 2, 0]);
  expect(whole.subarray(12)).toEqual(withPartialChecksum(tcpFrame(first, 3000)));
  expect(intx.risingEdges).toBe(1);
});

test("joins nothing across a gap or after a short segment", () => {
  const { card, clock, offer, received } = start();
  for (let count = 0; count < 3; count++) offer(RECEIVE, 2000);
  for (const [sequence, length] of [
    [0, 100],
    [200, 100],
    [300, 50],
    [350, 50],
  ])
    card.receive(tcpFrame(sequence, length));
  clock.advance(1);
  expect(received().map(({ length }) => length - 12 - TCP_DATA)).toEqual([100, 150, 50]);
});

test("fills in checksums and cuts long frames", () => {
  const { link, offer } = start();
  offer(TRANSMIT, Uint8Array.of(1, 0, 0, 0, 0, 0, 34, 0, 16, 0, 0, 0), withPartialChecksum(tcpFrame(0, 99)));
  offer(TRANSMIT, Uint8Array.of(1, 1, 54, 0, 200, 0, 34, 0, 16, 0, 0, 0), tcpFrame(0, 450));
  expect(link.sent.map(({ length }) => length - TCP_DATA)).toEqual([99, 200, 200, 50]);
  expect(link.sent.every(checksumsHold)).toBe(true);
});

test("filters as the control queue says, also after a snapshot", () => {
  const [own, group] = [
    [2, 0, 0, 0, 0, 9],
    [1, 0, 0x5e, 0, 0, 1],
  ];
  const first = start(ALL & ~(1 << NET_FEATURE.guestTcpV4));
  const commands = [
    [0, 0, 0],
    [1, 1, ...own],
    [1, 0, 0, 0, 0, 0, 1, 0, 0, 0, ...group],
    [1, 0, 9, 0, 0, 0],
    [9, 0],
  ];
  expect(commands.map((bytes) => first.command(...bytes))).toEqual([0, 0, 0, 1, 1]);
  const { card, device } = start();
  copyDevices([first.device], [device]);
  // With no buffers, a frame that the card wants has to wait.
  const wants = (address: ArrayLike<number>) => !card.receive(tcpFrame(0, 10, address));
  expect([own, group, Array(6).fill(0xff), MAC, [1, 0, 0x5e, 0, 0, 2]].map(wants)).toEqual([
    true,
    true,
    true,
    false,
    false,
  ]);
  expect([...card.config]).toEqual([...own, 1, 0]);
  device.reset();
  expect([...card.config]).toEqual([...MAC, 1, 0]);
});

test("survives random requests, rings and frames", () => {
  const { card, clock, device, link, offer, ports, ram } = start();
  const healthy = start();
  const bytes = fc.uint8Array({ maxLength: 90, size: "max" });
  fc.assert(
    fc.property(
      fc.nat(2),
      bytes,
      fc.nat(0x2fff),
      fc.nat(31),
      fc.nat(0xffff),
      (queue, data, place, port, value) => {
        if (value % 8 === 0) copyDevices([healthy.device], [device]);
        if (value % 8 === 0) ram.fill(0, ringOf(0), ringOf(3));
        ram[ringOf(queue) + place] = value;
        ram[ringOf(queue) + 0x1003] = 0;
        offer(queue, ...(queue === RECEIVE ? [value % 200] : [data, 1]));
        card.receive(data);
        card.receive(tcpFrame(value, 80).fill(value, place % 134, (place % 134) + 1));
        ports.write(IO + port, 1, value & 0xff);
        clock.advance(1);
      },
    ),
    { seed: 7, numRuns: 1000 },
  );
  expect(link.sent.length).toBeGreaterThan(0);
});
