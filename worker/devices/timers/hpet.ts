/**
 * A high precision event timer (IA-PC HPET Specification 1.0a) with three comparators, at 100 MHz. FSB
 * delivery is not offered. Periods that the host was too busy to signal merge into one interrupt.
 */

import type { Clock, Timer } from "../../bus/clock.ts";
import { Device, declareState, flag, group, list, quantity, u16, u64, unsigned } from "../../bus/device.ts";
import { type InterruptLine, SteeredLine } from "../../bus/interrupt-line.ts";
import { type AccessSize, extractLanes, type MmioDevice, mergeLanes } from "../../bus/registers.ts";

export const HPET_SIZE = 0x400;

const COMPARATORS = 3;
const NANOSECONDS_PER_TICK = 10;
const FEMTOSECONDS_PER_TICK = NANOSECONDS_PER_TICK * 1e6;
/** Intel's, with legacy replacement and a 64-bit counter, revision 1. */
export const HPET_CAPABILITIES = 0x8086_a001 + ((COMPARATORS - 1) << 8);
/** The I/O APIC pins that a comparator may drive: 2, 8 and 16 to 23. */
const ROUTES = 0x00ff_0104;
const LEGACY_IRQS = [0, 8];

const REGISTER = {
  capabilities: 0x00,
  period: 0x04,
  configuration: 0x10,
  status: 0x20,
  counter: 0xf0,
  counterHigh: 0xf4,
  comparators: 0x100,
} as const;
const COMPARATOR = { configuration: 0x00, routes: 0x04, value: 0x08, valueHigh: 0x0c, size: 0x20 } as const;
const GENERAL = { enable: 0x1, legacyReplacement: 0x2 } as const;
const TIMER = {
  level: 0x002,
  enable: 0x004,
  periodic: 0x008,
  capabilities: 0x030,
  setValue: 0x040,
  narrow: 0x100,
  routeShift: 9,
  writable: 0x3f4e,
} as const;

const STATE = declareState("hpet", 1, {
  configuration: unsigned(2),
  /** The main counter at `updatedAt`, up to which time every match has been acted on. */
  counter: u64(),
  updatedAt: quantity(),
  comparators: list(
    COMPARATORS,
    group({
      configuration: u16(),
      value: u64(2n ** 64n - 1n),
      period: u64(),
      active: flag(),
      /** A 64-bit write arrives as two halves, and "set value" holds for both. */
      settingHighHalf: flag(),
    }),
  ),
});

type Comparator = Hpet["state"]["comparators"][number];

export class Hpet extends Device<typeof STATE> implements MmioDevice {
  private readonly timer: Timer;
  private readonly lines: SteeredLine[];

  /** `legacyReplacement` is high while the HPET has taken IRQs 0 and 8 from the 8254 and the RTC. */
  constructor(
    private readonly clock: Clock,
    connect: (irq: number) => InterruptLine,
    private readonly legacyReplacement: InterruptLine,
  ) {
    super(STATE);
    this.lines = this.state.comparators.map(() => new SteeredLine(connect));
    this.timer = clock.createTimer(() => {
      this.catchUp();
      this.update();
    });
  }

  read(offset: number, size: AccessSize): number {
    const register = offset & ~3;
    if (register === REGISTER.counter || register === REGISTER.counterHigh) {
      const counter = this.state.counter + BigInt(this.ticksSinceUpdate());
      return extractLanes(half(counter, register), offset, size);
    }
    this.catchUp();
    return extractLanes(this.readRegister(register), offset, size);
  }

  write(offset: number, value: number, size: AccessSize): void {
    const register = offset & ~3;
    this.catchUp();
    const previous = register === REGISTER.status ? 0 : this.readRegister(register);
    this.writeRegister(register, mergeLanes(previous, offset, value, size));
    this.update();
  }

  override reset(): void {
    super.reset();
    this.update();
  }

  override restored(): void {
    this.update();
  }

  private get enabled(): boolean {
    return (this.state.configuration & GENERAL.enable) !== 0;
  }

  private comparatorAt(register: number): Comparator | undefined {
    return this.state.comparators[Math.floor((register - REGISTER.comparators) / COMPARATOR.size)];
  }

  private readRegister(register: number): number {
    const { state } = this;
    const comparator = this.comparatorAt(register);
    if (comparator) return readComparator(comparator, register % COMPARATOR.size);
    switch (register) {
      case REGISTER.capabilities:
        return HPET_CAPABILITIES;
      case REGISTER.period:
        return FEMTOSECONDS_PER_TICK;
      case REGISTER.configuration:
        return state.configuration;
      case REGISTER.status:
        return state.comparators.reduce((bits, { active }, index) => bits | (Number(active) << index), 0);
      case REGISTER.counter:
      case REGISTER.counterHigh:
        return half(state.counter, register);
      default:
        return 0;
    }
  }

  private writeRegister(register: number, value: number): void {
    const { state } = this;
    const comparator = this.comparatorAt(register);
    if (comparator) {
      writeComparator(comparator, register % COMPARATOR.size, value);
    } else if (register === REGISTER.configuration) {
      if (!this.enabled) state.updatedAt = this.clock.now();
      state.configuration = value & (GENERAL.enable | GENERAL.legacyReplacement);
    } else if (register === REGISTER.status) {
      for (const [index, each] of state.comparators.entries()) each.active &&= (value & (1 << index)) === 0;
    } else if (register === REGISTER.counter || register === REGISTER.counterHigh) {
      state.counter = withHalf(state.counter, register, value);
    }
  }

  private ticksSinceUpdate(): number {
    return this.enabled ? Math.floor((this.clock.now() - this.state.updatedAt) / NANOSECONDS_PER_TICK) : 0;
  }

  private catchUp(): void {
    const { state } = this;
    const ticks = this.ticksSinceUpdate();
    const elapsed = BigInt(ticks);
    state.comparators.forEach((comparator, index) => {
      const overshoot = elapsed - ticksUntilMatch(comparator, state.counter);
      if (overshoot < 0n) return;
      const { configuration, value, period } = comparator;
      if (configuration & TIMER.periodic && period !== 0n) {
        comparator.value = wrap(comparator, value + (overshoot / period + 1n) * period);
      }
      this.signal(comparator, index);
    });
    state.counter = BigInt.asUintN(64, state.counter + elapsed);
    state.updatedAt += ticks * NANOSECONDS_PER_TICK;
  }

  private signal(comparator: Comparator, index: number): void {
    comparator.active = (comparator.configuration & TIMER.level) !== 0;
    const irq = this.irqOf(comparator, index);
    this.lines[index].set(irq, true);
    this.lines[index].set(irq, comparator.active);
  }

  /** `undefined` if the comparator can't interrupt. */
  private irqOf({ configuration }: Comparator, index: number): number | undefined {
    if (!this.enabled || (configuration & TIMER.enable) === 0) return undefined;
    if (this.state.configuration & GENERAL.legacyReplacement && index < LEGACY_IRQS.length)
      return LEGACY_IRQS[index];
    const route = configuration >> TIMER.routeShift;
    return ROUTES & (1 << route) ? route : undefined;
  }

  private update(): void {
    const { state } = this;
    this.legacyReplacement.set((state.configuration & GENERAL.legacyReplacement) !== 0);
    let soonest = Infinity;
    state.comparators.forEach((comparator, index) => {
      const irq = this.irqOf(comparator, index);
      this.lines[index].set(irq, comparator.active);
      if (irq === undefined || comparator.active) return;
      soonest = Math.min(soonest, Number(ticksUntilMatch(comparator, state.counter)));
    });
    this.timer.set(state.updatedAt + soonest * NANOSECONDS_PER_TICK);
  }
}

function readComparator(comparator: Comparator, register: number): number {
  if (register === COMPARATOR.configuration) return comparator.configuration | TIMER.capabilities;
  if (register === COMPARATOR.routes) return ROUTES;
  return register <= COMPARATOR.valueHigh ? half(comparator.value, register) : 0;
}

function writeComparator(comparator: Comparator, register: number, value: number): void {
  if (register === COMPARATOR.configuration) {
    comparator.configuration = value & TIMER.writable;
    comparator.active &&= (value & TIMER.level) !== 0;
  } else if (register === COMPARATOR.value || register === COMPARATOR.valueHigh) {
    const high = register === COMPARATOR.valueHigh;
    const setValue =
      (comparator.configuration & TIMER.setValue) !== 0 || (high && comparator.settingHighHalf);
    if (setValue || (comparator.configuration & TIMER.periodic) === 0) {
      comparator.value = withHalf(comparator.value, register, value);
    }
    comparator.period = withHalf(comparator.period, register, value);
    comparator.settingHighHalf = setValue && !high;
    comparator.configuration &= ~TIMER.setValue;
  }
  comparator.value = wrap(comparator, comparator.value);
  comparator.period = wrap(comparator, comparator.period);
}

function wrap({ configuration }: Comparator, value: bigint): bigint {
  return BigInt.asUintN(configuration & TIMER.narrow ? 32 : 64, value);
}

/** At least 1: a match at `counter` itself is over. */
function ticksUntilMatch(comparator: Comparator, counter: bigint): bigint {
  return wrap(comparator, comparator.value - counter - 1n) + 1n;
}

/** The half of a 64-bit register that lies at an offset. */
function half(register: bigint, offset: number): number {
  return Number(BigInt.asUintN(32, offset & 4 ? register >> 32n : register));
}

function withHalf(register: bigint, offset: number, value: number): bigint {
  const shift = offset & 4 ? 32n : 0n;
  return (register & ~(0xffff_ffffn << shift)) | (BigInt(value) << shift);
}
