import { UserError } from "../bus/user-error.ts";
import type { Failure } from "./protocol.ts";

/** Bad input is told in its own words. Anything else is our fault, and comes with a report. */
export function failureOf(error: unknown): Failure {
  if (error instanceof UserError) {
    return { message: error.message };
  }
  const { message, stack } = error instanceof Error ? error : new Error(String(error));
  return { message: `An internal error stopped the machine: ${message}`, report: stack ?? message };
}
