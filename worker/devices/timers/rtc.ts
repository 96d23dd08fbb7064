/**
 * The MC146818 real-time clock and its CMOS RAM. The calendar and the interrupt flags are brought up to date
 * when they are looked at, so a timer runs only while an enabled interrupt is awaited. The weekday follows
 * from the date. Daylight saving and the square wave are not modelled.
 */

import { type Clock, MICROSECOND, MILLISECOND, SECOND, type Timer } from "../../bus/clock.ts";
import { bytes, Device, declareState, quantity, unsigned } from "../../bus/device.ts";
import type { InterruptLine } from "../../bus/interrupt-line.ts";
import type { PortDevice } from "../../bus/registers.ts";
import {
  alarmMatches,
  FORMAT,
  isCalendarRegister,
  readCalendar,
  REGISTER,
  writeCalendar,
} from "./rtc-calendar.ts";

const CMOS_SIZE = 128;
const A = { rate: 0x0f, dividerReset: 0x60, updateInProgress: 0x80, initial: 0x26 } as const;
const B = { squareWave: 0x08, set: 0x80 } as const;
/** The enables in register B, and the flags in register C. */
const INTERRUPT = { update: 0x10, alarm: 0x20, periodic: 0x40, all: 0x70 } as const;
const C_REQUEST = 0x80;
const D_VALID = 0x80;
const CRYSTAL_FREQUENCY = 32_768;
const UPDATE_WARNING = 244 * MICROSECOND;

const STATE = declareState("mc146818", 1, {
  index: unsigned(7),
  cmos: bytes(CMOS_SIZE),
  /** A time on the machine's clock at which the divider began a second. */
  dividerOrigin: quantity(),
  /** What the calendar read at that time, in seconds since 1970. */
  calendarOrigin: quantity(),
  /** The time up to which the calendar registers and the flags are current. */
  updatedAt: quantity(),
  /** By the host's clock, in milliseconds since 1970, when the machine's would have begun had it never stopped. */
  hostOrigin: quantity(),
});

export class Rtc extends Device<typeof STATE> implements PortDevice {
  readonly byteWide = true;
  private readonly timer: Timer;

  /** `time` is what the calendar starts from, when the host's clock reads `hostTime`: milliseconds since 1970. */
  constructor(
    private readonly clock: Clock,
    private readonly irq: InterruptLine,
    time: number,
    hostTime = time,
  ) {
    super(STATE);
    const { state } = this;
    state.cmos[REGISTER.a] = A.initial;
    state.cmos[REGISTER.b] = FORMAT.hours24;
    state.cmos[REGISTER.d] = D_VALID;
    state.updatedAt = clock.now();
    state.hostOrigin = hostTime - state.updatedAt / MILLISECOND;
    state.calendarOrigin = Math.floor(time / 1000);
    state.dividerOrigin = state.updatedAt - Math.floor(time - state.calendarOrigin * 1000) * MILLISECOND;
    writeCalendar(state.cmos, state.calendarOrigin);
    this.timer = clock.createTimer(() => {
      this.catchUp();
      this.updateInterrupt();
    });
  }

  /** The board keeps settings for its firmware here, from 0x0E up. */
  get cmos(): Uint8Array {
    return this.state.cmos;
  }

  read(offset: number): number {
    if (offset === 0) return 0xff;
    const { cmos, index } = this.state;
    this.catchUp();
    const value = cmos[index];
    if (index === REGISTER.a && this.updateIsNear()) return value | A.updateInProgress;
    if (index !== REGISTER.c) return value;
    const request = this.requesting ? C_REQUEST : 0;
    cmos[REGISTER.c] = 0;
    this.irq.set(false);
    this.updateInterrupt();
    return value | request;
  }

  write(offset: number, value: number): void {
    // The index's top bit masks NMI sources that this board doesn't have.
    if (offset === 0) this.state.index = value % CMOS_SIZE;
    else this.writeRegister(this.state.index, value);
  }

  /** Lets the time pass for which the machine's clock has stood still while the host's went on. */
  followHost(hostTime: number): void {
    const { state } = this;
    const lag = Math.floor(hostTime - state.hostOrigin - this.clock.now() / MILLISECOND);
    if (lag <= 0) return;
    const seconds = Math.floor(lag / 1000);
    this.catchUp();
    const before = this.calendarAt(state.updatedAt);
    state.hostOrigin += lag;
    state.calendarOrigin += seconds;
    state.dividerOrigin -= (lag - seconds * 1000) * MILLISECOND;
    if (this.calendarRunning) this.updateCalendar(before, this.calendarAt(state.updatedAt));
    this.updateInterrupt();
  }

  /** The battery keeps everything but the interrupts. */
  override reset(): void {
    this.catchUp();
    this.cmos[REGISTER.b] &= ~(INTERRUPT.all | B.squareWave);
    this.cmos[REGISTER.c] = 0;
    this.updateInterrupt();
  }

  override restored(): void {
    this.updateInterrupt();
  }

  private writeRegister(index: number, value: number): void {
    const { cmos, state } = this;
    if (index === REGISTER.c || index === REGISTER.d) return;
    this.catchUp();
    const dividerWasRunning = this.dividerRunning;
    const calendarWasRunning = this.calendarRunning;
    cmos[index] = value;
    cmos[REGISTER.a] &= ~A.updateInProgress;
    if (index === REGISTER.b && value & B.set) cmos[index] &= ~INTERRUPT.update;
    // The first update comes half a second after the divider leaves reset.
    if (!dividerWasRunning) state.dividerOrigin = state.updatedAt - SECOND / 2;
    if (isCalendarRegister(index) || !calendarWasRunning) {
      state.calendarOrigin = readCalendar(cmos) - this.periodsAt(state.updatedAt, SECOND);
    } else if (index === REGISTER.b) {
      writeCalendar(cmos, this.calendarAt(state.updatedAt));
    }
    this.updateInterrupt();
  }

  private get dividerRunning(): boolean {
    return (this.cmos[REGISTER.a] & A.dividerReset) !== A.dividerReset;
  }

  private get calendarRunning(): boolean {
    return this.dividerRunning && (this.cmos[REGISTER.b] & B.set) === 0;
  }

  private get requesting(): boolean {
    return (this.cmos[REGISTER.b] & this.cmos[REGISTER.c] & INTERRUPT.all) !== 0;
  }

  /** Of the periodic interrupt, or 0 if it is off. Rates 1 and 2 repeat rates 8 and 9. */
  private get period(): number {
    const rate = this.cmos[REGISTER.a] & A.rate;
    if (rate === 0 || !this.dividerRunning) return 0;
    return (2 ** (rate <= 2 ? rate + 6 : rate - 1) * SECOND) / CRYSTAL_FREQUENCY;
  }

  private periodsAt(time: number, period: number): number {
    return Math.floor((time - this.state.dividerOrigin) / period);
  }

  private nextBoundary(period: number): number {
    return Math.ceil(this.state.dividerOrigin + (this.periodsAt(this.state.updatedAt, period) + 1) * period);
  }

  private calendarAt(time: number): number {
    return this.state.calendarOrigin + this.periodsAt(time, SECOND);
  }

  private updateIsNear(): boolean {
    return this.calendarRunning && this.nextBoundary(SECOND) - this.state.updatedAt <= UPDATE_WARNING;
  }

  private catchUp(): void {
    const { cmos, period } = this;
    const now = this.clock.now();
    if (period !== 0 && now >= this.nextBoundary(period)) cmos[REGISTER.c] |= INTERRUPT.periodic;
    if (this.calendarRunning && now >= this.nextBoundary(SECOND)) {
      this.updateCalendar(this.calendarAt(this.state.updatedAt), this.calendarAt(now));
    }
    this.state.updatedAt = now;
  }

  private updateCalendar(from: number, to: number): void {
    const { cmos } = this;
    if (to === from) return;
    cmos[REGISTER.c] |= INTERRUPT.update | (alarmMatches(cmos, from, to) ? INTERRUPT.alarm : 0);
    writeCalendar(cmos, to);
  }

  private updateInterrupt(): void {
    this.irq.set(this.requesting);
    // A request stands until register C is read, so further events would change nothing.
    const awaited = this.requesting ? 0 : this.cmos[REGISTER.b];
    const periodic = awaited & INTERRUPT.periodic && this.period !== 0;
    const update = awaited & (INTERRUPT.update | INTERRUPT.alarm) && this.calendarRunning;
    if (periodic || update) this.timer.set(this.nextBoundary(periodic ? this.period : SECOND));
    else this.timer.cancel();
  }
}
