import type * as z from "zod";
import { UserError } from "../bus/user-error.ts";

/** Validates untrusted JSON. The error is one line that names `subject` and the first wrong field. */
export function parseWith<Schema extends z.ZodType>(
  schema: Schema,
  input: unknown,
  subject: string,
): z.output<Schema> {
  const result = schema.safeParse(input);
  if (result.success) {
    return result.data;
  }
  const [issue] = result.error.issues;
  const field = issue.path.length > 0 ? `${issue.path.join(".")}: ` : "";
  throw new UserError(`${subject}: ${field}${issue.message}`);
}
