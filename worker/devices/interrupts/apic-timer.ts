import type { Clock, Timer } from "../../bus/clock.ts";
import { Device, declareState, flag, quantity, u32, unsigned } from "../../bus/device.ts";

const DIVIDE_BITS = 0b1011;

const STATE = declareState("local-apic-timer", 1, {
  initialCount: u32(),
  divideConfiguration: unsigned(4),
  periodic: flag(),
  masked: flag(true),
  counting: flag(),
  /** When the count next reaches zero. */
  expiry: quantity(),
});

/** A local APIC's timer (Intel SDM volume 3, section 11.5.4). Its input is 1 GHz, which OVMF assumes. */
export class ApicTimer extends Device<typeof STATE> {
  private readonly timer: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly interrupt: () => void,
  ) {
    super(STATE);
    this.timer = clock.createTimer(() => {
      this.catchUp();
      this.schedule();
    });
  }

  currentCount(): number {
    const now = this.catchUp();
    return this.state.counting ? Math.ceil((this.state.expiry - now) / this.divisor) : 0;
  }

  start(initialCount: number): void {
    const now = this.catchUp();
    this.state.initialCount = initialCount;
    this.state.counting = initialCount !== 0;
    this.state.expiry = now + initialCount * this.divisor;
    this.schedule();
  }

  setDivideConfiguration(value: number): void {
    const count = this.currentCount();
    this.state.divideConfiguration = value & DIVIDE_BITS;
    this.state.expiry = this.clock.now() + count * this.divisor;
    this.schedule();
  }

  setMode(periodic: boolean, masked: boolean): void {
    this.catchUp();
    this.state.periodic = periodic;
    this.state.masked = masked;
    this.schedule();
  }

  override reset(): void {
    super.reset();
    this.schedule();
  }

  override restored(): void {
    this.state.counting &&= this.state.initialCount !== 0;
    this.schedule();
  }

  private get divisor(): number {
    const { divideConfiguration } = this.state;
    const code = (divideConfiguration & 3) | ((divideConfiguration >> 1) & 4);
    return 1 << ((code + 1) & 7);
  }

  /** Acts on an expiry that has passed, and returns the time. Several missed periods give one interrupt. */
  private catchUp(): number {
    const { state } = this;
    const now = this.clock.now();
    if (!state.counting || now < state.expiry) return now;
    const period = state.initialCount * this.divisor;
    if (state.periodic) state.expiry += (Math.floor((now - state.expiry) / period) + 1) * period;
    else state.counting = false;
    if (!state.masked) this.interrupt();
    return now;
  }

  private schedule(): void {
    if (this.state.counting && !this.state.masked) this.timer.set(this.state.expiry);
    else this.timer.cancel();
  }
}
