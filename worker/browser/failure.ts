import { errorReport, type ReportSubject } from "../machine/error-report.ts";
import type { Failure } from "./protocol.ts";

/** Bad input is told in its own words. Anything else is our fault, and comes with a report. */
export function failureOf(error: unknown, subject?: ReportSubject): Failure {
  // One that comes from a worker has lost its class, but not its name.
  if (error instanceof Error && error.name === "UserError") {
    return { message: error.message };
  }
  const { message } = error instanceof Error ? error : new Error(String(error));
  return {
    message: `An internal error stopped the machine: ${message}`,
    report: errorReport(error, subject),
  };
}
