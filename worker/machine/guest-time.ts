import { MILLISECOND } from "../bus/clock.ts";

/** In Node the global is a getter, which costs as much as reading the clock. */
const hostClock = performance;

/** Real time that stands still before the machine first starts and while it is paused. */
export class GuestTime {
  private running = false;
  /** While running, the host's time at the latest start, in milliseconds. */
  private origin = 0;

  private latest = 0;

  constructor(private stoppedAt = 0) {}

  /**
   * A browser's clock moves in steps of 5 µs or more, but a time-stamp counter never reads the same twice.
   * Linux gathers no entropy from one that does, and programs that need some then wait for minutes.
   */
  readonly now = (): number => {
    if (!this.running) return this.stoppedAt;
    const reading = Math.ceil((hostClock.now() - this.origin) * MILLISECOND) + this.stoppedAt;
    this.latest = Math.max(reading, this.latest + 1);
    return this.latest;
  };

  start(): void {
    if (this.running) return;
    this.origin = hostClock.now();
    this.running = true;
  }

  stop(): void {
    this.stoppedAt = this.now();
    this.running = false;
  }
}
