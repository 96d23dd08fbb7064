/**
 * One counter of an 8254. It never ticks: its count and output are worked out from the time. A new count
 * takes effect at once in every mode, where the chip would finish its period first in modes 2 and 3.
 */

import { type Clock, SECOND } from "../../bus/clock.ts";
import { byteQueue, Device, declareState, flag, quantity, u8, unsigned } from "../../bus/device.ts";
import { fromBcd, toBcd } from "./bcd.ts";

export const PIT_FREQUENCY = 1_193_182;

const MODE = { terminalCount: 0, oneShot: 1, rate: 2, squareWave: 3, softStrobe: 4, hardStrobe: 5 } as const;
export const ACCESS = { latch: 0x00, low: 0x10, high: 0x20, both: 0x30 } as const;
const CONTROL_BCD = 0x01;
const STATUS = { nullCount: 0x40, output: 0x80 } as const;

const STATE = declareState("8254-counter", 1, {
  /** The low six bits of the control word. */
  control: u8(ACCESS.both | (MODE.squareWave << 1)),
  initialCount: unsigned(17, 0x1_0000),
  /** A count has been written since the control word. */
  loaded: flag(true),
  /** Counting has begun, which in modes 1 and 5 takes a rising gate. */
  started: flag(true),
  gate: flag(true),
  /** Ticks counted before `resumedAt`, the time since which the gate has not changed. */
  earlierTicks: quantity(),
  resumedAt: quantity(),
  lowByteWritten: byteQueue(1),
  highByteIsNext: flag(),
  latchedStatus: byteQueue(1),
  latchedCount: byteQueue(2),
});

export class PitCounter extends Device<typeof STATE> {
  constructor(private readonly clock: Clock) {
    super(STATE);
  }

  output(): boolean {
    const { started, gate, initialCount } = this.state;
    if (!started) return this.mode !== MODE.terminalCount;
    const ticks = this.ticks();
    switch (this.mode) {
      case MODE.terminalCount:
      case MODE.oneShot:
        return ticks >= initialCount;
      case MODE.rate:
        return !gate || ticks % initialCount !== initialCount - 1;
      case MODE.squareWave:
        return !gate || ticks % initialCount < initialCount / 2;
      default:
        return ticks !== initialCount;
    }
  }

  /** When the output next rises, or Infinity. */
  nextRisingEdge(): number {
    const { started, initialCount, earlierTicks, resumedAt } = this.state;
    if (!started || this.suspended) return Infinity;
    const ticks = this.ticks();
    let edge = this.mode >= MODE.softStrobe ? initialCount + 1 : initialCount;
    if (this.periodic) edge = ticks - (ticks % initialCount) + initialCount;
    if (edge <= ticks) return Infinity;
    return resumedAt + Math.floor(((edge - earlierTicks) * SECOND) / PIT_FREQUENCY) + 1;
  }

  setGate(level: boolean): void {
    const { state } = this;
    if (level === state.gate) return;
    state.earlierTicks = this.ticks();
    state.resumedAt = this.clock.now();
    state.gate = level;
    if (level && state.loaded && (this.periodic || this.gateTriggered)) this.restart();
  }

  program(control: number): void {
    const { gate, initialCount } = this.state;
    super.reset();
    Object.assign(this.state, { control: control & 0x3f, gate, initialCount, loaded: false, started: false });
  }

  latchCount(): void {
    if (this.state.latchedCount.length === 0) this.state.latchedCount = this.countBytes();
  }

  latchStatus(): void {
    const { state } = this;
    if (state.latchedStatus.length > 0) return;
    const flags = (this.output() ? STATUS.output : 0) | (state.started ? 0 : STATUS.nullCount);
    state.latchedStatus.push(state.control | flags);
  }

  read(): number {
    const { state } = this;
    const latched = state.latchedStatus.shift() ?? state.latchedCount.shift();
    if (latched !== undefined) return latched;
    const bytes = this.countBytes();
    const byte = bytes[Number(state.highByteIsNext)];
    state.highByteIsNext = bytes.length === 2 && !state.highByteIsNext;
    return byte;
  }

  write(byte: number): void {
    const { state } = this;
    const access = state.control & ACCESS.both;
    if (access !== ACCESS.both) {
      this.load(access === ACCESS.high ? byte << 8 : byte);
      return;
    }
    const low = state.lowByteWritten.shift();
    if (low !== undefined) {
      this.load((byte << 8) | low);
      return;
    }
    state.lowByteWritten.push(byte);
    if (this.mode === MODE.terminalCount) state.started = false;
  }

  override reset(): void {
    super.reset();
    this.restart();
  }

  private get mode(): number {
    const mode = (this.state.control >> 1) & 7;
    return mode > MODE.hardStrobe ? mode & 3 : mode;
  }

  private get periodic(): boolean {
    return this.mode === MODE.rate || this.mode === MODE.squareWave;
  }

  private get gateTriggered(): boolean {
    return this.mode === MODE.oneShot || this.mode === MODE.hardStrobe;
  }

  private get suspended(): boolean {
    return !this.state.gate && !this.gateTriggered;
  }

  private get modulus(): number {
    return this.state.control & CONTROL_BCD ? 10_000 : 0x1_0000;
  }

  private load(written: number): void {
    const { state } = this;
    state.initialCount = (state.control & CONTROL_BCD ? fromBcd(written) : written) || this.modulus;
    state.loaded = true;
    if (!this.gateTriggered) this.restart();
  }

  private restart(): void {
    this.state.started = true;
    this.state.earlierTicks = 0;
    this.state.resumedAt = this.clock.now();
  }

  private ticks(): number {
    const { started, earlierTicks, resumedAt } = this.state;
    if (!started || this.suspended) return earlierTicks;
    return earlierTicks + Math.floor(((this.clock.now() - resumedAt) * PIT_FREQUENCY) / SECOND);
  }

  private count(): number {
    const { initialCount } = this.state;
    const { modulus } = this;
    const steps = this.mode === MODE.squareWave ? 2 * this.ticks() : this.ticks();
    return (initialCount + modulus - (steps % (this.periodic ? initialCount : modulus))) % modulus;
  }

  private countBytes(): number[] {
    const { control } = this.state;
    const count = control & CONTROL_BCD ? toBcd(this.count()) : this.count();
    if ((control & ACCESS.both) === ACCESS.both) return [count & 0xff, count >> 8];
    return [control & ACCESS.high ? count >> 8 : count & 0xff];
  }
}
