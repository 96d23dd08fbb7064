import * as z from "zod";
import { UserError } from "../../worker/bus/user-error.ts";

/** Gives the reply's `return`, or nothing for an empty one. A `UserError` becomes its `error`. */
export type QmpCommand = (parameters: unknown) => unknown;
export type QmpCommands = Record<string, QmpCommand>;

function describeIssue(issue: z.core.$ZodIssue): string {
  if (issue.code === "unrecognized_keys") {
    return `Parameter '${[...issue.path, issue.keys[0]].join(".")}' is unexpected`;
  }
  const name = issue.path.join(".");
  return issue.input === undefined
    ? `Parameter '${name}' is missing`
    : `Parameter '${name}': ${issue.message}`;
}

/** A command whose parameters are checked against `shape` before it runs. */
export function command<Shape extends z.ZodRawShape>(
  shape: Shape,
  run: (parameters: z.output<z.ZodObject<Shape>>) => unknown,
): QmpCommand {
  return (parameters) => {
    const result = z.strictObject(shape).safeParse(parameters, { reportInput: true });
    if (!result.success) {
      throw new UserError(describeIssue(result.error.issues[0]));
    }
    return run(result.data);
  };
}
