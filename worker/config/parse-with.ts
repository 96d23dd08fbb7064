import type * as z from "zod";
import { UserError } from "../bus/user-error.ts";

/** Compiling a parser for a schema takes zod longer than parsing a few values without one. */
export const PARSED_ONCE = { jitless: true } as const;

/** Validates untrusted JSON. The error is one line that names `subject` and the first wrong field. */
export function parseWith<Schema extends z.ZodType>(
  schema: Schema,
  input: unknown,
  subject: string,
): z.output<Schema> {
  const result = schema.safeParse(input, PARSED_ONCE);
  if (result.success) {
    return result.data;
  }
  const [issue] = result.error.issues;
  const field = issue.path.length > 0 ? `${issue.path.join(".")}: ` : "";
  throw new UserError(`${subject}: ${field}${issue.message}`);
}
