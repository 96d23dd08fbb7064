/** Bad input from the user. Hosts show the one-line message, which names the cause, and never a stack. */
export class UserError extends Error {
  override readonly name = "UserError";
}

/** What anything that was thrown has to say. */
export function messageOf(thrown: unknown): string {
  return thrown instanceof Error ? thrown.message : String(thrown);
}
