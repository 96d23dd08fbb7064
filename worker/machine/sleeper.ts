import { MILLISECOND } from "../bus/clock.ts";

/** A wait that is given up leaves its timeout behind in the engine, so none is made long. */
const LONGEST_WAIT_MILLISECONDS = 1000;

export type SleepEnd = "alarm" | "woken";

interface Alarm {
  /** On the host's clock. */
  readonly time: number;
  readonly timeout: ReturnType<typeof setTimeout>;
}

/** Puts a halted guest to sleep. It relies on `Atomics`, since background tabs throttle `setTimeout`. */
export class Sleeper {
  private readonly cell = new Int32Array(new SharedArrayBuffer(4));
  private mayBlock = true;
  private alarm: Alarm | undefined;
  private endSleep: ((end: SleepEnd) => void) | undefined;

  /** Sleeps with the event loop running, for whole milliseconds or until `wake`. It may end early. */
  sleep(nanoseconds: number): Promise<SleepEnd> {
    const milliseconds = Math.min(Math.ceil(nanoseconds / MILLISECOND), LONGEST_WAIT_MILLISECONDS);
    const time = performance.now() + milliseconds;
    // A guest busy with its disk sleeps and wakes thousands of times before one alarm is due.
    if (!this.alarm || this.alarm.time > time + 1) this.setAlarm(time, milliseconds);
    return new Promise((resolve) => {
      this.endSleep = resolve;
    });
  }

  /** Blocks the thread, which is more exact and much cheaper than `sleep`. */
  nap(nanoseconds: number): void {
    if (!this.mayBlock) return;
    try {
      Atomics.wait(this.cell, 0, 0, nanoseconds / MILLISECOND);
    } catch {
      // A page's own thread may not block. The run loop then polls.
      this.mayBlock = false;
    }
  }

  wake(end: SleepEnd = "woken"): void {
    this.endSleep?.(end);
    this.endSleep = undefined;
  }

  cancelAlarm(): void {
    if (!this.alarm) return;
    clearTimeout(this.alarm.timeout);
    this.alarm = undefined;
    Atomics.notify(this.cell, 0);
  }

  private setAlarm(time: number, milliseconds: number): void {
    this.cancelAlarm();
    const ring = (): void => {
      if (this.alarm !== alarm) return;
      this.cancelAlarm();
      this.wake("alarm");
    };
    const wait = "waitAsync" in Atomics ? Atomics.waitAsync(this.cell, 0, 0, milliseconds) : undefined;
    // Where it need not stand in for `waitAsync`, the timeout still keeps a Node process alive.
    const timeout = setTimeout(ring, wait?.async ? 2 * LONGEST_WAIT_MILLISECONDS : milliseconds);
    const alarm: Alarm = { time, timeout };
    this.alarm = alarm;
    if (wait?.async) void wait.value.then(ring);
  }
}
