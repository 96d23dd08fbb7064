import { expect, it } from "vitest";
import { MILLISECOND, SECOND } from "../../bus/clock.ts";
import { FakeClock, FakeLine } from "../../bus/testing/fakes.ts";
import { Pit } from "./pit.ts";
import { PIT_FREQUENCY } from "./pit-counter.ts";

function setUp() {
  const clock = new FakeClock();
  const irq = Object.assign(new FakeLine(), { whenHeard: (callback: () => void) => callback() });
  const pit = new Pit(clock, irq);
  pit.reset();
  const program = (control: number, count: number) => {
    pit.write(3, control);
    pit.write(control >> 6, count & 0xff);
    pit.write(control >> 6, count >> 8);
  };
  const ticks = (count: number) => clock.advance(Math.ceil((count * SECOND) / PIT_FREQUENCY));
  const count = (counter: number) => pit.read(counter) | (pit.read(counter) << 8);
  const gate = (level: number) => pit.nmiStatusAndControl.write(0, level, 1);
  const output = () => (pit.nmiStatusAndControl.read(0, 1) & 0x20) !== 0;
  return { clock, irq, pit, program, ticks, count, gate, output };
}

it.each([0x34, 0x36])("interrupts periodically with control word %i", (control) => {
  const { clock, irq, program } = setUp();
  program(control, 1193);
  clock.advance(SECOND);
  expect(irq.risingEdges).toBe(1000);
});

it.each([0x30, 0x38])("interrupts once with control word %i", (control) => {
  const { clock, irq, program } = setUp();
  program(control, 1193);
  clock.advance(0.9 * MILLISECOND);
  expect(irq.risingEdges).toBe(0);
  clock.advance(SECOND);
  expect([irq.risingEdges, clock.nextDeadline]).toEqual([1, Infinity]);
});

it("stops on a control word until a count follows", () => {
  const { clock, pit } = setUp();
  pit.write(3, 0x30);
  expect(clock.nextDeadline).toBe(Infinity);
});

it("holds a latched count until it is read, and gives the status first on read-back", () => {
  const { pit, program, ticks, count } = setUp();
  program(0x34, 1000);
  ticks(100);
  pit.write(3, 0x00);
  ticks(100);
  expect([count(0), count(0)]).toEqual([900, 800]);
  pit.write(3, 0xc2);
  ticks(100);
  expect([pit.read(0), count(0)]).toEqual([0xb4, 800]);
});

it("counts in BCD, and by two in mode 3", () => {
  const { program, ticks, count } = setUp();
  program(0x35, 0x1000);
  program(0x76, 1000);
  ticks(11);
  expect([count(0), count(1)]).toEqual([0x989, 978]);
});

it("runs counter 2 only while port 0x61 opens its gate, and shows its output there", () => {
  const { program, ticks, count, gate, output } = setUp();
  program(0xb0, 1000);
  ticks(2000);
  gate(1);
  ticks(999);
  expect([count(2), output()]).toEqual([1, false]);
  ticks(2);
  expect([count(2), output()]).toEqual([0xffff, true]);
});

it("starts a one-shot at a rising gate", () => {
  const { program, ticks, gate, output } = setUp();
  program(0xb2, 100);
  expect(output()).toBe(true);
  gate(1);
  expect(output()).toBe(false);
  ticks(100);
  expect(output()).toBe(true);
});
