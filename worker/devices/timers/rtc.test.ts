import { expect, it } from "vitest";
import { MICROSECOND, MILLISECOND, SECOND } from "../../bus/clock.ts";
import { FakeClock, FakeLine } from "../../bus/testing/fakes.ts";
import { Rtc } from "./rtc.ts";

const [A, B, C, D] = [0x0a, 0x0b, 0x0c, 0x0d];
/** Century, year, month, day, hours, minutes and seconds. */
const CALENDAR = [0x32, 9, 8, 7, 4, 2, 0];

function setUp() {
  const clock = new FakeClock();
  const irq = new FakeLine();
  const rtc = new Rtc(clock, irq, Date.UTC(1999, 11, 31, 23, 59, 58));
  const read = (index: number) => {
    rtc.write(0, index);
    return rtc.read(1);
  };
  const write = (index: number, value: number) => {
    rtc.write(0, index);
    rtc.write(1, value);
  };
  return { clock, irq, rtc, read, write };
}

it("keeps the calendar with no timer", () => {
  const { clock, read } = setUp();
  expect(CALENDAR.map(read)).toEqual([0x19, 0x99, 0x12, 0x31, 0x23, 0x59, 0x58]);
  clock.advance(2 * SECOND);
  expect([...CALENDAR, 6].map(read)).toEqual([0x20, 0, 1, 1, 0, 0, 0, 7]);
  expect(clock.nextDeadline).toBe(Infinity);
});

it("spells the time in binary and with twelve hours", () => {
  const { clock, read, write } = setUp();
  write(B, 0x04);
  expect([read(4), read(2)]).toEqual([0x80 | 11, 59]);
  clock.advance(2 * SECOND);
  expect(read(4)).toBe(12);
});

it("stands still while being set, and runs on from there", () => {
  const { clock, read, write } = setUp();
  write(B, 0x82);
  [0x20, 0x24, 0x02, 0x28, 0x23, 0x59, 0x59].forEach((value, index) => write(CALENDAR[index], value));
  clock.advance(5 * SECOND);
  write(B, 0x02);
  clock.advance(SECOND);
  expect(CALENDAR.map(read)).toEqual([0x20, 0x24, 0x02, 0x29, 0, 0, 0]);
});

it("updates half a second after the divider leaves reset, with a warning", () => {
  const { clock, read, write } = setUp();
  write(A, 0x76);
  clock.advance(3.2 * SECOND);
  write(A, 0x26);
  clock.advance(500 * MILLISECOND - 100 * MICROSECOND);
  expect([read(A), read(0)]).toEqual([0xa6, 0x58]);
  clock.advance(100 * MICROSECOND);
  expect([read(A), read(0)]).toEqual([0x26, 0x59]);
});

it("interrupts periodically, but needs no timer until register C is read", () => {
  const { clock, irq, read, write } = setUp();
  write(B, 0x42);
  clock.advance(10 * MILLISECOND);
  expect([irq.level, clock.nextDeadline, read(C), irq.level]).toEqual([true, Infinity, 0xc0, false]);
  while (clock.now() < SECOND) {
    clock.advance(clock.nextDeadline - clock.now());
    read(C);
  }
  expect(irq.risingEdges).toBe(1 + 1024 - 10);
});

it("rings an alarm, which may match any hour", () => {
  const { clock, irq, read, write } = setUp();
  write(1, 0x05);
  write(5, 0xff);
  write(B, 0x22);
  clock.advance(6.9 * SECOND);
  expect(irq.level).toBe(false);
  clock.advance(0.1 * SECOND);
  expect([irq.level, read(C) & 0xa0]).toEqual([true, 0xa0]);
});

it("keeps its RAM and its valid bit, but not its interrupts, over a reset", () => {
  const { rtc, read, write } = setUp();
  write(0x80 | 0x40, 0x5a);
  write(D, 0);
  write(B, 0x72);
  rtc.reset();
  expect([read(0x40), read(D), read(B)]).toEqual([0x5a, 0x80, 0x02]);
});
