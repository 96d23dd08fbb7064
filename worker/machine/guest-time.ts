import { MILLISECOND } from "../bus/clock.ts";

/** In Node the global is a getter, which costs as much as reading the clock. */
const hostClock = performance;

/** Real time that stands still before the machine first starts and while it is paused. */
export class GuestTime {
  private running = false;
  /** While running, the host's time at the latest start, in milliseconds. */
  private origin = 0;

  constructor(private stoppedAt = 0) {}

  readonly now = (): number =>
    this.running
      ? Math.ceil((hostClock.now() - this.origin) * MILLISECOND) + this.stoppedAt
      : this.stoppedAt;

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
