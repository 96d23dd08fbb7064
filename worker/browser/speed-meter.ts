const PERIOD_MILLISECONDS = 500;
const INSTRUCTIONS_PER_MILLISECOND_AT_ONE_MIPS = 1000;

/** Reports millions of instructions per second, twice a second, until the returned function is called. */
export function measureSpeed(instructions: () => number, report: (mips: number) => void): () => void {
  let previous = { count: instructions(), time: performance.now() };
  const interval = setInterval(() => {
    const current = { count: instructions(), time: performance.now() };
    const perMillisecond = (current.count - previous.count) / (current.time - previous.time);
    previous = current;
    report(perMillisecond / INSTRUCTIONS_PER_MILLISECOND_AT_ONE_MIPS);
  }, PERIOD_MILLISECONDS);
  return () => clearInterval(interval);
}
