/** Bad input from the user. Hosts show the one-line message, which names the cause, and never a stack. */
export class UserError extends Error {
  override readonly name = "UserError";
}
