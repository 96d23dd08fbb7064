import { expect, test } from "vitest";
import { findIpPacket, ipChecksumHolds, transportChecksumHolds } from "../offload.ts";
import { BROADCAST, cardBench, frameTo, GROUP, MAC, STRANGER } from "../testing/card-bench.ts";
import { Rtl8139 } from "./rtl8139.ts";

const [RECEIVE, TRANSMIT, BUFFER] = [0x2000, 0x8000, 0x1_0000];
const [OWN, EOR, FS, LS] = [1 << 31, 1 << 30, 1 << 29, 1 << 28];

function started(cPlusCommand = 0, receiveConfig = 0x0e) {
  const bench = cardBench(Rtl8139);
  const { write } = bench;
  write(0xe0, cPlusCommand, 2);
  write(cPlusCommand ? 0xe4 : 0x30, RECEIVE, 4);
  write(0x20, TRANSMIT, 4);
  write(0x37, 0x0c);
  write(0x44, receiveConfig, 4);
  write(0x3c, 0xffff, 2);
  return bench;
}

function tcpFrame(dataLength: number) {
  const frame = frameTo(MAC, 54 + dataLength);
  const length = 40 + dataLength;
  frame.set([8, 0, 0x45, 0, length >> 8, length, 0, 1, 0x40, 0, 64, 6, 0, 0, 10, 0, 2, 15, 10, 0, 2, 2], 12);
  frame.set([0, 80, 0, 81, 0, 0, 0, 0, 0, 0, 0, 0, 0x50, 0x19], 34);
  return frame;
}

test.each([0, 0x80])("fills the classic ring, waits, and goes past its end with RCR %i", (wrap) => {
  const { card, read, write, dma, bytesAt } = started(0, 0x0e | wrap);
  const frame = frameTo(MAC, 1500);
  expect(read(0x37)).toBe(0x0d);
  expect(Array.from({ length: 6 }, () => card.receive(frame))).toEqual([true, true, true, true, true, false]);
  expect([read(0x37), dma.readValue(RECEIVE, 4)]).toEqual([0x0c, (1504 << 16) | 0x4001]);
  write(0x38, 1508 - 16, 2);
  expect(card.receive(frame)).toBe(true);
  const before = 0x2000 - 5 * 1508 - 4;
  expect(bytesAt(wrap ? RECEIVE + 0x2000 : RECEIVE, 1500 - before)).toEqual(frame.slice(before));
  expect(read(0x3a, 2)).toBe(6 * 1508 - 0x2000);
});

test("calls a driver again that acknowledges with frames left in the classic ring", () => {
  const { card, write, intx } = started();
  for (let count = 0; count < 2; count++) card.receive(frameTo(MAC, 60));
  const levels = [68, 136].map((position) => {
    write(0x38, position - 16, 2);
    write(0x3e, 1, 2);
    return intx.level;
  });
  expect(levels).toEqual([true, false]);
});

test("sends from the classic slots in turn", () => {
  const { ram, read, write, sent, intx } = started();
  ram.set(frameTo(STRANGER, 80), TRANSMIT);
  write(0x24, TRANSMIT, 4);
  write(0x14, 70, 4);
  expect(sent).toEqual([]);
  write(0x10, 80, 4);
  expect(sent).toEqual([frameTo(STRANGER, 80), frameTo(STRANGER, 70)]);
  expect([read(0x10, 4), read(0x60, 2), intx.level]).toEqual([0xa000 | 80, 0x300f, true]);
  write(0x3e, 4, 2);
  expect(intx.level).toBe(false);
});

test("filters by address", () => {
  const { card, write } = started(3);
  // With no descriptors, a frame that passes the filter has to wait.
  const wants = (destination: number[]) => !card.receive(frameTo(destination, 60));
  expect([MAC, BROADCAST, STRANGER, GROUP].map(wants)).toEqual([true, true, false, false]);
  write(0x08, 1 << 31, 4);
  expect([STRANGER, GROUP].map(wants)).toEqual([false, true]);
});

test("cuts a chained large send into segments with their checksums", () => {
  const { ram, putWords, write, sent, dma } = started(3);
  const frame = tcpFrame(2500);
  const large = OWN | (1 << 27) | (1000 << 16);
  ram.set(frame, BUFFER);
  putWords(TRANSMIT, [large | FS | 54, 0, BUFFER, 0, large | LS | EOR | 2500, 0, BUFFER + 54, 0]);
  write(0xd9, 0x40);
  expect(sent.flatMap((segment) => Array.from(segment.subarray(54)))).toEqual([...frame.subarray(54)]);
  const headers = sent.map((segment) => {
    const view = new DataView(segment.buffer);
    const packet = findIpPacket(segment)!;
    const sound = ipChecksumHolds(segment, packet) && transportChecksumHolds(segment, packet);
    return [view.getUint16(16), view.getUint16(18), view.getUint32(38), segment[47], sound];
  });
  expect(headers).toEqual([
    [1040, 1, 0, 0x10, true],
    [1040, 2, 1000, 0x10, true],
    [540, 3, 2000, 0x19, true],
  ]);
  expect(dma.readValue(TRANSMIT + 16, 4)).toBe(EOR | LS | 2500);
});

test.each([
  [0x5_0000, 0],
  [0, 0xa000],
])("tags a frame with offloads %i, and strips and checks it in loopback", (offloads, failures) => {
  const { ram, putWords, write, dma } = started(0x63);
  ram.set(tcpFrame(46), BUFFER);
  write(0x40, 0x6_0000, 4);
  putWords(RECEIVE, [OWN | EOR | 1536, 0, 2 * BUFFER, 0]);
  putWords(TRANSMIT, [OWN | EOR | FS | LS | offloads | 100, 0x2_0500, BUFFER, 0]);
  write(0xd9, 0x40);
  expect(dma.readValue(RECEIVE, 4)).toBe(EOR | FS | LS | 0x0201_0000 | failures | 104);
  expect(dma.readValue(RECEIVE + 4, 4)).toBe(0x1_0500);
  write(0x14, 0, 4);
  write(0x10, (3 * BUFFER) | 8, 4);
  expect([0, 8, 40].map((offset) => dma.readValue(3 * BUFFER + offset, 4))).toEqual([1, 1, 1]);
});

test("reads its EEPROM, and loads an address that was written there", () => {
  const { read, write } = cardBench(Rtl8139);
  const exchange = (value: number, length: number) => {
    let answer = 0;
    write(0x50, 0x80);
    for (let bit = length - 1; bit >= 0; bit--) {
      for (const clock of [0, 4]) write(0x50, 0x88 | clock | (((value >> bit) & 1) << 1));
      answer = (answer << 1) | (read(0x50) & 1);
    }
    return answer & 0x1_ffff;
  };
  expect([0, 7].map((word) => exchange((0x180 | word) << 16, 25))).toEqual([0x8129, 0x5452]);
  exchange((0x147 << 16) | 0x1102, 25);
  expect(exchange(0x187 << 16, 25)).toBe(0x5452);
  exchange(0x130, 9);
  exchange((0x147 << 16) | 0x1102, 25);
  write(0x50, 0x40);
  expect(read(0, 4)).toBe(0x1200_1102);
});

test("has a link, and a timer on the PCI clock", () => {
  const { read, write, clock, intx } = started();
  expect(read(0x64, 2) & 0x24).toBe(0x24);
  write(0x54, 1000, 4);
  clock.advance(999 * 30);
  expect([read(0x48, 4), intx.level]).toEqual([999, false]);
  clock.advance(30);
  expect([read(0x3e, 2), intx.level]).toEqual([0x4000, true]);
});
