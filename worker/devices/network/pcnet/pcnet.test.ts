import { crc32 } from "node:zlib";
import { describe, expect, test } from "vitest";
import { MILLISECOND } from "../../../bus/clock.ts";
import { copyDevices } from "../../testing/copy-devices.ts";
import { BROADCAST, cardBench, frameTo, GROUP, MAC, STRANGER } from "../testing/card-bench.ts";
import { Pcnet } from "./pcnet.ts";

const [BLOCK, RECEIVE, TRANSMIT, BUFFER] = [0x1000, 0x2000, 0x3000, 0x1_0000];
const [OWN, STP, ENP] = [0x8000, 0x200, 0x100];

/** With rings of four descriptors. */
function started(style: number, width: 2 | 4, mode = 0) {
  const bench = cardBench(Pcnet);
  const { read, write, ram, dma, putWords } = bench;
  if (width === 4) write(0x10, 0, 4);
  const csr = (index: number, value?: number) => {
    write(0x10 + width, index, width);
    if (value !== undefined) write(0x10, value, width);
    return read(0x10, width);
  };
  csr(58, style);
  if (style === 0) putWords(BLOCK, [mode, 0, 0, 0, RECEIVE | (2 << 29), TRANSMIT | (2 << 29)]);
  else putWords(BLOCK, [mode | 0x2020_0000, 0, 0, 0, 0, RECEIVE, TRANSMIT]);
  ram.set(MAC, BLOCK + (style === 0 ? 2 : 4));
  csr(1, BLOCK);
  csr(0, 0x43);
  csr(0, 0x140);
  const give = (ring: number, index: number, address: number, length: number, status = OWN) => {
    const count = -length & 0xffff;
    if (style === 0) putWords(ring + 8 * index, [address | (status << 16), count]);
    else
      putWords(ring + 16 * index, [
        style === 3 ? 0 : address,
        count | (status << 16),
        style === 3 ? address : 0,
      ]);
  };
  const outcome = (ring: number, index: number) => {
    const at = ring + index * (style === 0 ? 8 : 16);
    if (style === 0) return [ram[at + 3] << 8, dma.readValue(at + 6, 2)];
    return [ram[at + 7] << 8, dma.readValue(style === 3 ? at : at + 8, 2)];
  };
  return { ...bench, csr, give, outcome };
}

describe.each([
  [0, 2],
  [2, 2],
  [3, 4],
] as const)("style %i with ports of %i bytes", (style, width) => {
  test("sends a chain once its end is there, with no demand", () => {
    const { give, ram, clock, sent, outcome, intx } = started(style, width);
    const frame = frameTo(STRANGER, 100);
    ram.set(frame, BUFFER);
    give(TRANSMIT, 0, BUFFER, 30, OWN | STP);
    clock.advance(5 * MILLISECOND);
    expect([sent, intx.level]).toEqual([[], false]);
    give(TRANSMIT, 1, BUFFER + 30, 70, OWN | ENP);
    clock.advance(5 * MILLISECOND);
    expect([sent, intx.level, outcome(TRANSMIT, 1)]).toEqual([[frame], true, [ENP, 0]]);
  });

  test("holds a frame back until a chain can take it", () => {
    const { card, give, clock, link, outcome, bytesAt, dma } = started(style, width);
    const frame = frameTo(MAC, 200);
    give(RECEIVE, 0, BUFFER, 128);
    expect(card.receive(frame)).toBe(false);
    give(RECEIVE, 1, BUFFER + 128, 128);
    link.resumed = 0;
    clock.advance(MILLISECOND);
    expect(link.resumed).toBeGreaterThan(0);
    expect(card.receive(frame)).toBe(true);
    expect([...outcome(RECEIVE, 0), ...outcome(RECEIVE, 1)]).toEqual([STP, 0, ENP, 204]);
    expect(bytesAt(BUFFER, 200)).toEqual(frame);
    expect(dma.readValue(BUFFER + 200, 4)).toBe(crc32(frame));
  });

  test("loops a frame back", () => {
    const { give, ram, csr, sent, outcome, bytesAt } = started(style, width, 0x44);
    ram.set(frameTo(MAC, 32), BUFFER);
    give(RECEIVE, 0, 2 * BUFFER, 128);
    give(TRANSMIT, 0, BUFFER, 32, OWN | STP | ENP);
    expect(csr(0, 0x48)).toBe(0x06f3);
    expect([sent, outcome(RECEIVE, 0), bytesAt(2 * BUFFER, 32)]).toEqual([
      [],
      [STP | ENP, 36],
      frameTo(MAC, 32),
    ]);
  });
});

test("has its identity, and a PROM whose checksum holds", () => {
  const { read, csr } = started(2, 4);
  const prom = Array.from({ length: 16 }, (_, index) => read(index));
  expect(prom.slice(0, 6)).toEqual(MAC);
  expect(read(12, 2)).toBe(prom.toSpliced(12, 2).reduce((sum, byte) => sum + byte));
  expect(csr(88)).toBe(0x0262_1003);
});

test("filters by address, and takes a new filter while suspended", () => {
  const { card, csr } = started(2, 2);
  // With no descriptors, a frame that passes the filter has to wait.
  const wants = (destination: number[]) => !card.receive(frameTo(destination, 60));
  expect([MAC, BROADCAST, STRANGER, GROUP].map(wants)).toEqual([true, true, false, false]);
  csr(5, 1);
  csr(11, 1 << (54 - 48));
  csr(5, 0);
  expect([STRANGER, GROUP].map(wants)).toEqual([false, true]);
});

test("a restored card polls its transmit ring when the saved one would have", () => {
  const [before, after] = [started(2, 2), started(2, 2)];
  after.card.reset();
  for (const { clock } of [before, after]) clock.advance(MILLISECOND);
  copyDevices([before.card], [after.card]);
  after.give(TRANSMIT, 0, BUFFER, 60, OWN | STP | ENP);
  after.clock.advance(MILLISECOND);
  expect(after.sent).toHaveLength(1);
});
