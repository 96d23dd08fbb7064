import type { Activity } from "../../worker/browser/protocol.ts";

/** An idle guest's speed wavers by less than this, and showing that would cost more than running the guest. */
const LEAST_CHANGE_IN_MIPS = 0.3;

/** Whether a measurement differs enough from the one on show to be worth drawing the page again. */
export function isNews(measured: Activity, shown: Activity): boolean {
  return (
    measured.diskReadRate !== shown.diskReadRate ||
    measured.diskWriteRate !== shown.diskWriteRate ||
    (shown.mips === 0 && measured.mips > 0) ||
    Math.abs(measured.mips - shown.mips) >= LEAST_CHANGE_IN_MIPS
  );
}
