import type { ProgressListener } from "./protocol.ts";

const PROGRESS_MILLISECONDS = 50;

/** Drops reports that follow another too closely. It uses no timer, which a busy job would starve. */
export function throttled(onProgress: ProgressListener): ProgressListener {
  let reportedAt = -Infinity;
  return (done, total) => {
    if (performance.now() - reportedAt < PROGRESS_MILLISECONDS) return;
    reportedAt = performance.now();
    onProgress(done, total);
  };
}
