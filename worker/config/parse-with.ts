import type * as z from "zod";
import { PARSED_ONCE } from "../bus/parsed-once.ts";
import { UserError } from "../bus/user-error.ts";

/** zod's own words for a list that is too long are a programmer's. */
function describeLimit(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code !== "too_big" || issue.origin !== "array") return undefined;
  return `there can be at most ${issue.maximum}`;
}

/** Validates untrusted JSON. The error is one line that names `subject` and the first wrong field. */
export function parseWith<Schema extends z.ZodType>(
  schema: Schema,
  input: unknown,
  subject: string,
): z.output<Schema> {
  const result = schema.safeParse(input, { ...PARSED_ONCE, error: describeLimit });
  if (result.success) {
    return result.data;
  }
  const [issue] = result.error.issues;
  const field = issue.path.length > 0 ? `${issue.path.join(".")}: ` : "";
  throw new UserError(`${subject}: ${field}${issue.message}`);
}
