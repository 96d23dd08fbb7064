import { MILLISECOND } from "../bus/clock.ts";

/** A wait that ends early leaves its timeout behind in the engine, so none is made long. */
const LONGEST_WAIT_MILLISECONDS = 1000;

/** Puts a halted guest to sleep. It prefers `Atomics`, since background tabs throttle `setTimeout`. */
export class Sleeper {
  private readonly cell = new Int32Array(new SharedArrayBuffer(4));
  private mayBlock = true;
  private endSleep: (() => void) | undefined;

  /** Sleeps with the event loop running, for whole milliseconds, or until `wake`. */
  async sleep(nanoseconds: number): Promise<void> {
    const milliseconds = Math.min(
      Math.max(1, Math.floor(nanoseconds / MILLISECOND)),
      LONGEST_WAIT_MILLISECONDS,
    );
    const wait = "waitAsync" in Atomics ? Atomics.waitAsync(this.cell, 0, 0, milliseconds) : undefined;
    const ended = new Promise<void>((resolve) => {
      this.endSleep = resolve;
      if (wait?.async) void wait.value.then(() => resolve());
    });
    // Besides standing in for `waitAsync`, the timeout keeps a Node process alive, which that does not.
    const timeout = setTimeout(() => this.wake(), milliseconds);
    await ended;
    this.endSleep = undefined;
    clearTimeout(timeout);
    Atomics.notify(this.cell, 0);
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
  }
}
