const PROGRESS_MILLISECONDS = 100;

/** Drops reports that follow another too closely. It uses no timer, which a busy job would starve. */
export function throttled<Report extends unknown[]>(
  onProgress: (...report: Report) => void,
): (...report: Report) => void {
  let reportedAt = -Infinity;
  return (...report) => {
    if (performance.now() - reportedAt < PROGRESS_MILLISECONDS) return;
    reportedAt = performance.now();
    onProgress(...report);
  };
}
