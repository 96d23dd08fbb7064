import { expect, it } from "vitest";
import { FakeClock, FakeLine } from "../../bus/testing/fakes.ts";
import { Hpet } from "./hpet.ts";

const [CONFIGURATION, STATUS, COUNTER, TIMER0, VALUE0, TIMER2, VALUE2] = [
  0x10, 0x20, 0xf0, 0x100, 0x108, 0x140, 0x148,
];

function setUp() {
  const clock = new FakeClock();
  const lines = Array.from({ length: 24 }, () => new FakeLine());
  const legacy = new FakeLine();
  const hpet = new Hpet(clock, (irq) => lines[irq], legacy);
  const read = (offset: number) => hpet.read(offset, 4);
  const write = (offset: number, value: number) => hpet.write(offset, value, 4);
  return { clock, lines, legacy, read, write };
}

it("counts at 100 MHz in 64 bits while enabled, with no timer", () => {
  const { clock, read, write } = setUp();
  expect([read(0), read(4)]).toEqual([0x8086_a201, 10_000_000]);
  write(COUNTER, 0xffff_fff0);
  clock.advance(1000);
  write(CONFIGURATION, 1);
  expect(clock.nextDeadline).toBe(Infinity);
  clock.advance(1000);
  write(CONFIGURATION, 0);
  clock.advance(1000);
  expect([read(COUNTER), read(COUNTER + 4)]).toEqual([84, 1]);
});

it("ticks on IRQ 0 under legacy replacement, from a first match and a period", () => {
  const { clock, lines, legacy, read, write } = setUp();
  write(TIMER0, 0x14c);
  write(VALUE0, 150);
  write(VALUE0, 100);
  write(CONFIGURATION, 3);
  clock.advance(10_000);
  expect([legacy.level, lines[0].risingEdges, read(VALUE0)]).toEqual([true, 9, 1050]);
  clock.jump(10_000);
  expect([lines[0].risingEdges, read(VALUE0)]).toEqual([10, 2050]);
});

it("sets both halves of a periodic 64-bit comparator", () => {
  const { read, write } = setUp();
  write(TIMER0, 0x4c);
  write(VALUE0, 5);
  write(VALUE0 + 4, 0);
  expect([read(VALUE0), read(VALUE0 + 4)]).toEqual([5, 0]);
});

it("matches a 32-bit comparator across the counter's wrap", () => {
  const { clock, lines, write } = setUp();
  write(COUNTER, 0xffff_fff0);
  write(TIMER0, 0x104 | (2 << 9));
  write(VALUE0, 0x10);
  write(CONFIGURATION, 1);
  clock.advance(319);
  expect(lines[2].risingEdges).toBe(0);
  clock.advance(1);
  expect(lines[2].risingEdges).toBe(1);
});

it("holds a level interrupt until its status is cleared", () => {
  const { clock, lines, read, write } = setUp();
  write(TIMER2, 0x106 | (20 << 9));
  write(VALUE2, 10);
  write(CONFIGURATION, 1);
  clock.advance(1000);
  expect([lines[20].level, read(STATUS)]).toEqual([true, 4]);
  write(STATUS, 4);
  expect([lines[20].level, read(STATUS)]).toEqual([false, 0]);
});
