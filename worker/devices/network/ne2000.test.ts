import { expect, test } from "vitest";
import { Ne2000 } from "./ne2000.ts";
import { BROADCAST, cardBench, frameTo, GROUP, MAC, STRANGER } from "./testing/card-bench.ts";

function started(stopPage = 0x50) {
  const bench = cardBench(Ne2000);
  const { read, write } = bench;
  const set = (values: Record<number, number>) => {
    for (const [offset, value] of Object.entries(values)) write(Number(offset), value);
  };
  const remote = (command: number, address: number, count: number) => {
    write(0x08, address, 2);
    write(0x0a, count, 2);
    write(0, command);
  };
  const fetch = (address: number, count: number) => {
    remote(0x0a, address, count);
    return new Uint8Array(Uint16Array.from({ length: count / 2 }, () => read(0x10, 2)).buffer);
  };
  set({ 0: 0x21, 1: 0x46, 2: stopPage, 3: 0x46, 0x0c: 0x04, 0x0e: 0x49, 0x0f: 0x11 });
  set({ 0: 0x61, 7: 0x46 });
  for (const [index, byte] of MAC.entries()) write(1 + index, byte);
  write(0, 0x22);
  return { ...bench, set, remote, fetch };
}

test("has each byte of its PROM twice, and signals the end of a remote read", () => {
  const { fetch, read } = started();
  const prom = [...fetch(0, 32)];
  expect(prom.slice(0, 12)).toEqual(MAC.flatMap((byte) => [byte, byte]));
  expect(prom.slice(28)).toEqual([0x57, 0x57, 0x57, 0x57]);
  expect(read(7)).toBe(0x40);
  read(0x1f);
  expect(read(7)).toBe(0x80);
});

test("sends what remote DMA wrote, or loops it back", () => {
  const { remote, write, set, sent, fetch } = started();
  const frame = frameTo(MAC, 64);
  remote(0x12, 0x4000, 64);
  for (const word of new Uint32Array(frame.buffer)) write(0x10, word, 4);
  set({ 4: 0x40, 5: 64, 6: 0 });
  write(0, 0x26);
  write(0x0d, 2);
  write(0, 0x26);
  expect(sent).toEqual([frame]);
  expect(fetch(0x4604, 64)).toEqual(frame);
});

test("holds frames back while the ring is full, and wraps them round its end", () => {
  const { card, fetch, write, intx, link } = started();
  const second = frameTo(MAC, 1400, 1);
  expect(card.receive(frameTo(MAC, 1400))).toBe(true);
  expect(intx.level).toBe(true);
  expect(card.receive(second)).toBe(false);
  link.resumed = 0;
  write(3, 0x4c);
  expect(link.resumed).toBe(1);
  expect(card.receive(second)).toBe(true);
  expect([...fetch(0x4c00, 4)]).toEqual([1, 0x48, 1404 & 0xff, 1404 >> 8]);
  expect(fetch(0x4c04, 1400)).toEqual(second);
});

test("calls a driver again that acknowledges with frames left in the ring, once for each advance", () => {
  const { card, write, intx } = started();
  for (let count = 0; count < 2; count++) card.receive(frameTo(MAC, 600));
  write(3, 0x48);
  write(7, 1);
  expect(intx.level).toBe(true);
  write(7, 1);
  expect(intx.level).toBe(false);
});

test("counts a frame that the ring could never hold as an overflow", () => {
  const { card, read } = started(0x49);
  expect(card.receive(frameTo(MAC, 1400))).toBe(true);
  expect([read(7), read(0x0f), read(0x0f)]).toEqual([0x10, 1, 0]);
});

test("filters by address, and pads short frames", () => {
  const { card, read, write, set, fetch } = started();
  const takes = (destination: number[]) => {
    write(7, 0xff);
    card.receive(frameTo(destination, 20));
    return read(7) === 1;
  };
  write(0x0c, 0x0c);
  expect([MAC, BROADCAST, STRANGER, GROUP].map(takes)).toEqual([true, true, false, false]);
  expect(fetch(0x4600, 4)[2]).toBe(64);
  set({ 0: 0x62, 0x0b: 0x80 });
  write(0, 0x22);
  expect(takes(GROUP)).toBe(true);
});
