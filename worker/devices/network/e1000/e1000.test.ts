import fc from "fast-check";
import { expect, test } from "vitest";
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
import { withFcs, withVlanTag } from "../frames.ts";
import { E1000 } from "./e1000.ts";

const [MMIO, IO, RECEIVE_RING, TRANSMIT_RING, BUFFERS] = [0xc000_0000, 0x6000, 0x1000, 0x2000, 0x10_0000];
const [CTRL, EERD, MDIC, ICR, ITR, ICS, IMS, RCTL, TCTL] = [
  0, 0x14, 0x20, 0xc0, 0xc4, 0xc8, 0xd0, 0x100, 0x400,
];
const [RDT, TDT, GPRC, RXCSUM, MTA, VFTA] = [0x2818, 0x3818, 0x4074, 0x5000, 0x5200, 0x5600];
const [ENABLE, VLAN_FILTER, STRIP_CRC, VLAN_MODE] = [2, 1 << 18, 1 << 26, 1 << 30];

function start() {
  const bus = createTestBus();
  const ram = Buffer.from(bus.ram.buffer, bus.ram.byteOffset, bus.ram.length);
  const link = recordingLink();
  const card = new E1000({ slot: bus.pci.slot(2), link, mac: MAC, clock: bus.clock });
  for (const [offset, value] of [
    [0x10, MMIO],
    [0x14, IO],
    [4, 7],
  ])
    card.pci.writeConfig(offset, value, 4);
  const read = (offset: number) => bus.map.read(MMIO + offset, 4) >>> 0;
  const write = (offset: number, value: number) => bus.map.write(MMIO + offset, 4, value);
  function enable() {
    for (const [first, ring] of [
      [0x2800, RECEIVE_RING],
      [0x3800, TRANSMIT_RING],
    ]) {
      write(first, ring);
      write(first + 8, 128);
    }
    write(RCTL, ENABLE | STRIP_CRC);
    write(TCTL, ENABLE);
  }
  enable();
  for (let index = 0; index < 8; index++)
    ram.writeUInt32LE(BUFFERS + 0x800 * index, RECEIVE_RING + 16 * index);

  /** Posts a descriptor, given as four words. */
  function post(...words: number[]) {
    const tail = read(TDT) % 8;
    for (const [index, word] of words.entries())
      ram.writeUInt32LE(word >>> 0, TRANSMIT_RING + 16 * tail + 4 * index);
    write(TDT, (tail + 1) % 8);
  }
  function postData(data: Uint8Array, command: number, last = 0) {
    ram.set(data, 0x20_0000);
    post(0x20_0000, 0, command | data.length, last);
  }
  function received(index: number) {
    const [at, buffer] = [RECEIVE_RING + 16 * index, BUFFERS + 0x800 * index];
    const data = ram.subarray(buffer, buffer + ram.readUInt16LE(at + 8));
    return { data, status: ram.readUInt16LE(at + 12), tag: ram.readUInt16LE(at + 14) };
  }
  return { ...bus, ram, link, card, read, write, enable, post, postData, received };
}

test("has its address in an EEPROM with the right sum, and one PHY", () => {
  const { read, write } = start();
  const words = Array.from({ length: 64 }, (_, index) => {
    write(EERD, (index << 8) | 1);
    return read(EERD) >>> 16;
  });
  expect(words.slice(0, 3)).toEqual([0x5452, 0x1200, 0x5634]);
  expect(words.reduce((sum, word) => sum + word) & 0xffff).toBe(0xbaba);
  write(MDIC, 0x0822_0000);
  expect(read(MDIC)).toBe(0x1822_0141);
  write(MDIC, 0x0842_0000);
  expect(read(MDIC)).toBe(0x5842_0000);
});

test("is reset through its ports", () => {
  const { ports, read } = start();
  ports.write(IO, 4, CTRL);
  ports.write(IO + 4, 4, 1 << 26);
  expect([read(RCTL), read(CTRL) & (1 << 26), read(0x5404)]).toEqual([0, 0, 0x8000_5634]);
});

test("waits for descriptors, and spreads a frame and its CRC over them", () => {
  const { card, read, write, received } = start();
  const frame = tcpFrame(0, 300);
  write(RCTL, ENABLE | (3 << 16));
  write(RDT, 1);
  expect(card.receive(frame)).toBe(false);
  write(RDT, 2);
  expect(card.receive(frame)).toBe(true);
  expect(Buffer.concat([received(0).data, received(1).data])).toEqual(Buffer.from(withFcs(frame)));
  expect([received(0).status, received(1).status, read(GPRC), read(GPRC)]).toEqual([1, 7, 1, 0]);
});

test("filters by address and VLAN, strips tags and checks sums", () => {
  const { card, write, received } = start();
  const multicast = tcpFrame(0, 10, [1, 0, 0x5e, 0, 0x10, 2]);
  const tagged = withVlanTag(tcpFrame(0, 10).fill(1, TCP_DATA), 33);
  write(RCTL, ENABLE | STRIP_CRC | VLAN_FILTER);
  expect([multicast, tagged, tcpFrame(0, 10, [2, 0, 0, 0, 0, 1])].every((frame) => card.receive(frame))).toBe(
    true,
  );
  for (const [register, value] of [
    [MTA + 4, 2],
    [VFTA + 4, 2],
    [CTRL, VLAN_MODE],
    [RXCSUM, 0x300],
    [RDT, 4],
  ])
    write(register, value);
  for (const frame of [multicast, tagged]) card.receive(frame);
  expect(received(0)).toEqual({ data: multicast, status: 0x63, tag: 0 });
  expect(received(1)).toMatchObject({ data: { length: 64 }, status: 0x206b, tag: 33 });
});

test("sends with legacy descriptors, gathering across a snapshot", () => {
  const frame = withPartialChecksum(tcpFrame(0, 99));
  const first = start();
  first.postData(frame.subarray(0, 20), 0);
  const { card, link, postData, ram, read, write } = start();
  copyDevices([first.card], [card]);
  write(CTRL, VLAN_MODE);
  postData(frame.subarray(20), 0x4d32_0000, 0x0005_2200);
  expect(link.sent).toEqual([Buffer.from(withVlanTag(tcpFrame(0, 99), 5))]);
  expect([ram[TRANSMIT_RING + 16 + 12], read(ICR), read(ICR)]).toEqual([1, 3, 0]);
});

test("fills in checksums and cuts frames as a context says", () => {
  const { link, post, postData } = start();
  post(0x0021_180e, 0x3222, 0x2700_0000, 0x00c8_3600);
  postData(withPartialChecksum(tcpFrame(0, 99)).fill(0, 24, 26), 0x2110_0000, 0x300);
  postData(tcpFrame(0, 450), 0x2510_0000, 0x300);
  expect(link.sent.map(({ length }) => length - TCP_DATA)).toEqual([99, 200, 200, 50]);
  expect(link.sent.every(checksumsHold)).toBe(true);
});

test("keeps interrupts as far apart as the throttle says", () => {
  const { clock, intx, read, write } = start();
  write(ITR, 1000);
  write(IMS, 4);
  write(ICS, 4);
  expect([intx.level, read(ICR), intx.level]).toEqual([true, 4, false]);
  write(ICS, 4);
  clock.advance(255_999);
  expect(intx.level).toBe(false);
  clock.advance(1);
  expect(intx.level).toBe(true);
});

test("survives random registers, descriptors and frames, in a state that can be saved", () => {
  const { card, clock, enable, link, post, read, write } = start();
  const word = fc.oneof(fc.nat(300), fc.nat(0xffff_ffff));
  const register = fc.tuple(
    fc.constantFrom(0, 0x80, 0x100, 0x400, 0x2800, 0x3800, 0x4080, 0x5400),
    fc.nat(24),
  );
  const frame = fc.uint8Array({ maxLength: 90, size: "max" });
  fc.assert(
    fc.property(register, word, word, fc.nat(255), frame, ([block, index], value, other, command, data) => {
      if (command % 4 === 0) enable();
      write(block + 4 * index, value);
      read(block + 4 * index);
      post(value, 0, (command << 24) | (other & 0x10_ffff), other);
      card.receive(data);
      card.receive(tcpFrame(value, other % 3000));
      clock.advance(1000);
    }),
    { seed: 7, numRuns: 1500 },
  );
  expect(link.sent.length).toBeGreaterThan(0);
  expect(() => copyDevices([card], [start().card])).not.toThrow();
});

test.each([
  [8, 7],
  [9, 0],
])("with a transmit tail of %i in a ring of 8, sends %i more frames and stops", (tail, count) => {
  const { link, postData, ram, write } = start();
  postData(tcpFrame(0, 10), 0x0100_0000);
  for (let index = 1; index < 8; index++)
    ram.copy(ram, TRANSMIT_RING + 16 * index, TRANSMIT_RING, TRANSMIT_RING + 16);
  write(TDT, tail);
  expect(link.sent).toHaveLength(1 + count);
});
