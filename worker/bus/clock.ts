/** Guest time, in nanoseconds, and the timers that run on it. */

export const MICROSECOND = 1e3;
export const MILLISECOND = 1e6;
export const SECOND = 1e9;

export interface Timer {
  /** When it will fire, or Infinity. */
  readonly deadline: number;
  /** Fires the timer once, at or after `deadline`, and never from inside this call. Replaces any earlier setting. */
  set(deadline: number): void;
  cancel(): void;
}

export interface Clock {
  /** Whole nanoseconds since the machine was created, through snapshots too. It never goes back, and stands still during a pause. */
  now(): number;
  createTimer(callback: () => void): Timer;
}

interface Entry {
  deadline: number;
  readonly callback: () => void;
}

/** A machine has about ten timers, so a plain list beats a heap. */
export class TimerQueue implements Clock {
  /** The earliest deadline, or Infinity. */
  nextDeadline = Infinity;
  private readonly entries: Entry[] = [];

  /** `onEarlierDeadline` is called when `nextDeadline` moves closer. */
  constructor(
    readonly now: () => number,
    private readonly onEarlierDeadline: () => void = () => {},
  ) {}

  createTimer(callback: () => void): Timer {
    const entry = { deadline: Infinity, callback };
    this.entries.push(entry);
    return {
      get deadline(): number {
        return entry.deadline;
      },
      set: (deadline: number): void => this.schedule(entry, deadline),
      cancel: (): void => this.schedule(entry, Infinity),
    };
  }

  /** Fires each due timer once at most, so that one which is always late can't starve the CPU. */
  fireDue(now: number): void {
    if (now < this.nextDeadline) return;
    for (const entry of this.entries) {
      if (entry.deadline > now) continue;
      this.schedule(entry, Infinity);
      entry.callback();
    }
  }

  private schedule(entry: Entry, deadline: number): void {
    const wasNext = entry.deadline === this.nextDeadline;
    entry.deadline = deadline;
    if (deadline < this.nextDeadline) {
      this.nextDeadline = deadline;
      this.onEarlierDeadline();
    } else if (wasNext) {
      let earliest = Infinity;
      for (const other of this.entries) earliest = Math.min(earliest, other.deadline);
      this.nextDeadline = earliest;
    }
  }
}
