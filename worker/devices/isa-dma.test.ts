import { expect, test } from "vitest";
import { createTestBus } from "../bus/testing/test-bus.ts";
import { IsaDma } from "./isa-dma.ts";

function programmed(...writes) {
  const { ports, dma, ram } = createTestBus(1 << 20);
  const isaDma = new IsaDma(ports, dma);
  for (const [port, ...values] of writes) for (const value of values) ports.write(port, 1, value);
  return { ports, ram, isaDma };
}

test("wraps within its page, stops at the terminal count, and then masks the channel", () => {
  const { ports, ram, isaDma } = programmed([4, 0xfe, 0xff], [5, 2, 0], [0x81, 3], [0x0b, 0x46], [0x0a, 2]);
  const channel = isaDma.channel(2);
  expect(channel.transfer(Uint8Array.of(1, 2, 3, 4))).toEqual({ moved: 3, terminal: true });
  expect([0x3_fffe, 0x3_ffff, 0x3_0000, 0x3_0001, 0x4_0000].map((at) => ram[at])).toEqual([1, 2, 3, 0, 0]);
  expect([4, 4, 5, 5, 8, 8].map((port) => ports.read(port, 1))).toEqual([1, 0, 0xff, 0xff, 4, 0]);
  expect(channel.transfer(new Uint8Array(1)).moved).toBe(0);
});

test("reads words backwards, and starts again by itself", () => {
  const { ram, isaDma } = programmed([0xc4, 1, 0], [0xc6, 1, 0], [0x8b, 3], [0xd6, 0x79], [0xd4, 1]);
  ram.set([1, 2, 3, 4], 0x2_0000);
  for (const data of [new Uint8Array(4), new Uint8Array(4)]) {
    expect(isaDma.channel(5).transfer(data)).toEqual({ moved: 4, terminal: true });
    expect([...data]).toEqual([3, 4, 1, 2]);
  }
});
