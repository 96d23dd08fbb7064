import { MILLISECOND } from "../bus/clock.ts";

/** A wait that is given up leaves its timeout behind in the engine, so none is made long. */
const LONGEST_WAIT_MILLISECONDS = 1000;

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
  private endSleep: (() => void) | undefined;

  /** Sleeps with the event loop running, for whole milliseconds or until `wake`. It may end early. */
  sleep(nanoseconds: number): Promise<void> {
    const milliseconds = Math.min(Math.floor(nanoseconds / MILLISECOND), LONGEST_WAIT_MILLISECONDS);
    const time = performance.now() + milliseconds;
    // A guest busy with its disk sleeps and wakes thousands of times before one alarm is due.
    if (!this.alarm || this.alarm.time > time + 1) this.setAlarm(time, milliseconds);
    return new Promise((resolve) => {
      this.endSleep = resolve;
    });
  }

  /** Blocks the thread, which is the only way to wait for under a millisecond. */
  nap(nanoseconds: number): void {
    if (!this.mayBlock) return;
    try {
      Atomics.wait(this.cell, 0, 0, nanoseconds / MILLISECOND);
    } catch {
      // A page's own thread may not block. The run loop then polls.
      this.mayBlock = false;
    }
  }

  wake(): void {
    this.endSleep?.();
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
      this.wake();
    };
    // Besides standing in for `waitAsync`, the timeout keeps a Node process alive, which that does not.
    const alarm: Alarm = { time, timeout: setTimeout(ring, milliseconds) };
    this.alarm = alarm;
    const wait = "waitAsync" in Atomics ? Atomics.waitAsync(this.cell, 0, 0, milliseconds) : undefined;
    if (wait?.async) void wait.value.then(ring);
  }
}
