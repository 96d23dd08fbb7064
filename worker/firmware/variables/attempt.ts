import { UserError } from "../../bus/user-error.ts";

/** One malformed variable must not hide the others. */
export function attempt<Value>(decode: () => Value): Value | UserError {
  try {
    return decode();
  } catch (error) {
    if (error instanceof UserError) return error;
    throw error;
  }
}
