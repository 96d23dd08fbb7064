import { expect, it } from "vitest";
import { FakeLine } from "../../bus/testing/fakes.ts";
import { PicPair } from "./pic.ts";

const EOI = 0x20;

function setUp(icw4 = 0x01) {
  const output = new FakeLine();
  const pics = new PicPair(output);
  for (const [chip, base] of [
    [pics.master, 0x20],
    [pics.slave, 0x28],
  ] as const) {
    chip.write(0, 0x11);
    for (const byte of [base, 0x04, icw4]) chip.write(1, byte);
  }
  const pulse = (...irqs: number[]) => {
    for (const irq of irqs) for (const level of [true, false]) pics.setIrq(irq, level);
  };
  const take = () => (output.level ? pics.acknowledge() : undefined);
  return { pics, master: pics.master, slave: pics.slave, pulse, take };
}

it("serves by priority, with the slave between IRQs 1 and 3", () => {
  const { master, slave, pulse, take } = setUp();
  pulse(3, 12, 1);
  expect([take(), take()]).toEqual([0x21, undefined]);
  master.write(0, EOI);
  expect(take()).toBe(0x2c);
  slave.write(0, EOI);
  master.write(0, 0x62);
  expect(take()).toBe(0x23);
  pulse(0);
  expect(take()).toBe(0x20);
});

it("latches a masked edge, and shows IRR and ISR", () => {
  const { master, pulse, take } = setUp();
  master.write(1, 0x10);
  pulse(4);
  expect([take(), master.read(0), master.read(1)]).toEqual([undefined, 0x10, 0x10]);
  master.write(1, 0);
  master.write(0, 0x0b);
  expect([take(), master.read(0)]).toEqual([0x24, 0x10]);
});

it("follows the level of an input that ELCR makes level-triggered", () => {
  const { pics, slave, take } = setUp(0x03);
  slave.elcr.write(0, 0xff, 1);
  expect(slave.elcr.read(0, 1)).toBe(0xde);
  pics.setIrq(10, true);
  expect([take(), take()]).toEqual([0x2a, 0x2a]);
  pics.setIrq(10, false);
  expect([take(), pics.acknowledge()]).toEqual([undefined, 0x27]);
});

it("rotates priorities", () => {
  const { master, pulse, take } = setUp();
  master.write(0, 0xc4);
  pulse(0, 5);
  expect(take()).toBe(0x25);
  master.write(0, 0xa0);
  pulse(5);
  expect(take()).toBe(0x20);
});

it("lets a lower priority in under the special mask", () => {
  const { master, pulse, take } = setUp();
  pulse(1, 5);
  take();
  master.write(1, 0x02);
  master.write(0, 0x68);
  expect(take()).toBe(0x25);
});

it("answers a poll", () => {
  const { master, pulse, take } = setUp();
  pulse(6);
  master.write(0, 0x0c);
  expect([master.read(0), take()]).toEqual([0x86, undefined]);
});
