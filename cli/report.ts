/** What the command says to its user, and the statuses that it exits with. */

import { getSystemErrorMap } from "node:util";
import { UserError } from "../worker/bus/user-error.ts";
import { errorReport, type ReportSubject } from "../worker/machine/error-report.ts";

export const EXIT_SUCCESS = 0;
const EXIT_FAILURE = 1;
/** `EX_SOFTWARE` in sysexits.h. */
const EXIT_INTERNAL_ERROR = 70;

export function print(text: string): Promise<void> {
  process.stdout.on("error", () => {});
  return new Promise((resolve) => process.stdout.write(`${text}\n`, () => resolve()));
}

/** Writes one line to standard error, whatever characters a file name brought into `message`. */
export function report(message: string, details?: string): void {
  const line = message.replace(/\p{Cc}/gu, (character) => JSON.stringify(character).slice(1, -1));
  process.stderr.write(`firmament: ${line}\n${details === undefined ? "" : `${details}\n`}`);
}

/** Returns the status to exit with. Only a bug of ours is shown with a report. */
export function reportFailure(error: unknown, subject?: ReportSubject): number {
  if (error instanceof UserError) {
    report(error.message);
    return EXIT_FAILURE;
  }
  report("internal error; please copy what follows into a bug report", errorReport(error, subject));
  return EXIT_INTERNAL_ERROR;
}

/** The system's own words for a failed call, as in "no such file or directory". */
export function describeError(error: unknown): string {
  if (!(error instanceof Error)) {
    return String(error);
  }
  const { errno = 0 } = error as NodeJS.ErrnoException;
  return getSystemErrorMap().get(errno)?.[1] ?? error.message;
}

/** Does `work`. A system call that fails in it becomes a `UserError` about `subject`. */
export async function blaming<Result>(
  subject: string,
  work: () => Result | Promise<Result>,
): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof Error && "syscall" in error
      ? new UserError(`${subject}: ${describeError(error)}`)
      : error;
  }
}
