import { describe, expect, it, vi } from "vitest";
import { pulse } from "../../bus/interrupt-line.ts";
import { createTestBus } from "../../bus/testing/test-bus.ts";
import { InterruptControllers } from "./controllers.ts";

const [TPR, PPR, EOI, LDR, DFR, SVR, ESR, ICR] = [0x80, 0xa0, 0xb0, 0xd0, 0xe0, 0xf0, 0x280, 0x300];
const [LVT_TIMER, LINT0, INITIAL_COUNT, CURRENT_COUNT, DIVIDE] = [0x320, 0x350, 0x380, 0x390, 0x3e0];
const MASKED = 0x1_0000;

function setUp() {
  const { clock, map, ports } = createTestBus();
  let intr = false;
  const pins = {
    setInterruptRequest: (level: boolean) => void (intr = level),
    raiseNmi: vi.fn(),
    raiseInit: vi.fn(),
    raiseStartup: vi.fn(),
  };
  const controllers = new InterruptControllers(clock, map, ports, [pins]);
  for (const device of controllers.devices) device.reset();
  const apic = controllers.localApic;
  const read = (register: number) => map.read(0xfee0_0000 + register, 4);
  const write = (register: number, value: number) => map.write(0xfee0_0000 + register, 4, value);
  const route = (pin: number, entry: number) => {
    map.write(0xfec0_0000, 4, 0x10 + 2 * pin);
    map.write(0xfec0_0010, 4, entry);
  };
  const take = () => (intr ? apic.acknowledge() : undefined);
  const message = (data: number, address = 0xfee0_0000) => controllers.bus.deliverMessage(address, data);
  write(SVR, 0x1ff);
  return { clock, map, ports, pins, controllers, apic, read, write, route, take, message };
}

describe("the local APIC", () => {
  it("delivers by priority class, above the task priority and whatever is in service", () => {
    const { apic, read, write, take, message } = setUp();
    for (const vector of [0x31, 0xff, 0x3f]) message(vector);
    expect([take(), take(), read(PPR), read(0x170)]).toEqual([0xff, undefined, 0xf0, 0x8000_0000]);
    write(EOI, 0);
    write(TPR, 0x30);
    expect(take()).toBeUndefined();
    apic.taskPriority = 0x20;
    expect([take(), take()]).toEqual([0x3f, undefined]);
    write(EOI, 0);
    expect(take()).toBe(0x31);
  });

  it("matches physical, flat and cluster destinations", () => {
    const { write, take, message } = setUp();
    const reaches = (address: number) => {
      message(0x40, address);
      const vector = take();
      write(EOI, 0);
      return vector === 0x40;
    };
    write(LDR, 0x12 << 24);
    expect([0xfee0_1000, 0xfeef_f000, 0xfee0_2004, 0xfee0_1004, 0x1000].map(reaches)).toEqual([
      false,
      true,
      true,
      false,
      false,
    ]);
    write(DFR, 0x0fff_ffff);
    expect([0xfee1_3004, 0xfee2_2004].map(reaches)).toEqual([true, false]);
  });

  it("sends IPIs by shorthand and destination", () => {
    const { pins, write, take } = setUp();
    for (const command of [0xc_4500, 0xc_4610, 0x8_8500, 0x4_0050, 0x0400]) write(ICR, command);
    expect([take(), pins.raiseNmi.mock.calls, pins.raiseInit.mock.calls]).toEqual([0x50, [[]], []]);
    write(ICR, 0x4500);
    write(ICR, 0x0610);
    expect([pins.raiseInit.mock.calls, pins.raiseStartup.mock.calls]).toEqual([[[]], [[0x10]]]);
  });

  it("reports an illegal vector", () => {
    const { read, write, take, message } = setUp();
    write(0x370, 0x05);
    message(0x02);
    write(ESR, 0);
    expect([take(), read(ESR)]).toEqual([undefined, 0x40]);
  });

  it("passes the 8259 through LINT0, or directly while disabled", () => {
    const { controllers, apic, ports, read, write, take } = setUp();
    pulse(controllers.connect(4));
    expect(take()).toBeUndefined();
    write(LINT0, 0x700);
    expect(take()).toBe(4);
    write(SVR, 0xff);
    expect([read(LINT0), apic.baseRegister]).toEqual([MASKED | 0x700, 0xfee0_0900]);
    ports.write(0x20, 1, 0x20);
    apic.baseRegister = 0xfee0_0100;
    pulse(controllers.connect(5));
    expect([take(), read(0x30)]).toEqual([5, 0]);
  });
});

describe("its timer", () => {
  it("counts down once, at 1 GHz over its divisor", () => {
    const { clock, read, write, take } = setUp();
    write(DIVIDE, 0x3);
    write(LVT_TIMER, 0x20);
    write(INITIAL_COUNT, 1000);
    clock.advance(15_999);
    expect([read(CURRENT_COUNT), take()]).toEqual([1, undefined]);
    clock.advance(1);
    expect([read(CURRENT_COUNT), take(), clock.nextDeadline]).toEqual([0, 0x20, Infinity]);
  });

  it("keeps its phase when the host is late", () => {
    const { clock, write, take } = setUp();
    write(DIVIDE, 0xb);
    write(LVT_TIMER, 0x2_0020);
    write(INITIAL_COUNT, 1000);
    clock.jump(5500);
    expect([take(), clock.nextDeadline]).toEqual([0x20, 6000]);
  });

  it("counts with no host timer while masked", () => {
    const { clock, read, write, take } = setUp();
    write(LVT_TIMER, MASKED | 0x2_0020);
    write(INITIAL_COUNT, 1000);
    expect(clock.nextDeadline).toBe(Infinity);
    clock.advance(4500);
    write(LVT_TIMER, 0x2_0020);
    expect([read(CURRENT_COUNT), take(), clock.nextDeadline]).toEqual([750, undefined, 6000]);
  });
});

describe("the I/O APIC", () => {
  it("has IRQ 0 on pin 2, and drops edges while masked", () => {
    const { controllers, route, take } = setUp();
    const irq0 = controllers.connect(0);
    pulse(irq0);
    route(2, 0x30);
    expect(take()).toBeUndefined();
    pulse(irq0);
    expect(take()).toBe(0x30);
  });

  it("repeats a level interrupt after each EOI until every sharer has let go", () => {
    const { controllers, map, write, route, take } = setUp();
    const sharers = [controllers.connect(20), controllers.connect(20)];
    for (const line of sharers) line.set(true);
    route(20, 0x8040);
    for (const line of sharers) {
      expect([take(), map.read(0xfec0_0010, 4)]).toEqual([0x40, 0xc040]);
      line.set(false);
      write(EOI, 0);
    }
    expect([take(), map.read(0xfec0_0010, 4)]).toEqual([undefined, 0x8040]);
  });

  it("carries the 8259's output on pin 0", () => {
    const { controllers, route, take } = setUp();
    route(0, 0x700);
    pulse(controllers.connect(3));
    expect([take(), take()]).toEqual([3, undefined]);
  });
});
