import { expect, test } from "vitest";
import { MILLISECOND } from "../../bus/clock.ts";
import { FakeClock, FakeLine, FakeSink } from "../../bus/testing/fakes.ts";
import { Uart } from "./uart.ts";

const [DATA, IER, IIR, LCR, MCR, LSR, MSR, SCRATCH] = [0, 1, 2, 3, 4, 5, 6, 7];
const FCR = IIR;

function setUp() {
  const [clock, irq, output] = [new FakeClock(), new FakeLine(), new FakeSink()];
  const uart = new Uart(clock, irq, output);
  function drain() {
    const bytes = [];
    while (uart.read(LSR) & 1) bytes.push(uart.read(DATA));
    return bytes;
  }
  return { uart, clock, irq, output, drain };
}

test("is idle after reset, with a scratch register and a divisor latch", () => {
  const { uart, output } = setUp();
  expect([LSR, IIR, MSR].map((register) => uart.read(register))).toEqual([0x60, 0x01, 0xb0]);
  uart.write(SCRATCH, 0xaa);
  uart.write(LCR, 0x83);
  uart.write(DATA, 0x34);
  uart.write(IER, 0x12);
  expect([SCRATCH, DATA, IER].map((register) => uart.read(register))).toEqual([0xaa, 0x34, 0x12]);
  uart.write(LCR, 0x03);
  expect(uart.read(IER)).toBe(0);
  expect(output.bytes).toEqual([]);
});

test("interrupts when the transmitter empties, and each time that is enabled", () => {
  const { uart, irq, output } = setUp();
  uart.write(IER, 2);
  expect([uart.read(IIR), uart.read(IIR), irq.level]).toEqual([2, 1, false]);
  uart.write(IER, 0);
  uart.write(IER, 2);
  uart.write(DATA, 65);
  expect([output.text, irq.risingEdges, irq.level]).toEqual(["A", 3, true]);
});

test("input below the trigger level times out", () => {
  const { uart, irq, clock, drain } = setUp();
  uart.write(FCR, 0x81);
  uart.write(IER, 1);
  void uart.receive(Uint8Array.of(1, 2, 3));
  expect(irq.level).toBe(false);
  clock.advance(5 * MILLISECOND);
  expect([irq.level, uart.read(IIR)]).toEqual([true, 0xcc]);
  expect(drain()).toEqual([1, 2, 3]);
  expect(irq.level).toBe(false);
  void uart.receive(new Uint8Array(8));
  expect(uart.read(IIR)).toBe(0xc4);
});

test.each([
  { fcr: 0x00, burst: 1 },
  { fcr: 0xc1, burst: 16 },
])("a long paste arrives whole, $burst at a time", async ({ fcr, burst }) => {
  const { uart, irq, clock, drain } = setUp();
  uart.write(FCR, fcr);
  uart.write(IER, 1);
  const paste = Array.from({ length: 20_003 }, (_, index) => index % 251);
  const taken = uart.receive(Uint8Array.from(paste));
  const bursts = [];
  for (; irq.level; clock.advance(10 * MILLISECOND)) bursts.push(drain());
  await taken;
  expect(bursts.flat()).toEqual(paste);
  expect(bursts[0]).toHaveLength(burst);
});

test("typed-ahead input survives a driver's start and a reset", () => {
  const { uart, clock, drain } = setUp();
  void uart.receive(Uint8Array.of(1, 2, 3));
  uart.reset();
  clock.advance(MILLISECOND);
  uart.write(FCR, 0x07);
  expect(drain()).toEqual([]);
  clock.advance(MILLISECOND);
  expect(drain()).toEqual([1, 2, 3]);
});

test("loopback returns output, overruns, and holds the host's input back", () => {
  const { uart, clock, output, drain } = setUp();
  void uart.receive(Uint8Array.of(9));
  uart.write(MCR, 0x1a);
  expect([uart.read(MSR), uart.read(MSR)]).toEqual([0x92, 0x90]);
  uart.write(IER, 4);
  uart.write(DATA, 1);
  uart.write(DATA, 2);
  expect([uart.read(IIR), uart.read(LSR), uart.read(LSR)]).toEqual([6, 0x63, 0x61]);
  clock.advance(MILLISECOND);
  expect(drain()).toEqual([1]);
  uart.write(MCR, 0);
  clock.advance(MILLISECOND);
  expect(drain()).toEqual([9]);
  expect(output.bytes).toEqual([]);
});
