import type { Activity } from "./protocol.ts";

const PERIOD_MILLISECONDS = 500;
const MILLION = 1e6;

/** Counts that only grow. */
export interface Totals {
  readonly instructions: number;
  readonly bytesRead: number;
  readonly bytesWritten: number;
}

/** Reports how fast the totals grow, twice a second, until the returned function is called. */
export function measureSpeed(totals: () => Totals, report: (activity: Activity) => void): () => void {
  let previous = { ...totals(), time: performance.now() };
  const interval = setInterval(() => {
    const current = { ...totals(), time: performance.now() };
    const seconds = (current.time - previous.time) / 1000;
    const rate = (name: keyof Totals): number => (current[name] - previous[name]) / seconds;
    report({
      mips: rate("instructions") / MILLION,
      diskReadRate: rate("bytesRead"),
      diskWriteRate: rate("bytesWritten"),
    });
    previous = current;
  }, PERIOD_MILLISECONDS);
  return () => clearInterval(interval);
}
