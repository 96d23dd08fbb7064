import { UserError } from "../worker/bus/user-error.ts";
import type { Guest } from "./engines/engine.ts";

const PATIENCE_MILLISECONDS = 600_000;

/** A guest that hangs ends the run, rather than stalling it. */
export async function expectOutput(guest: Guest, pattern: string | RegExp): Promise<string> {
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise<never>((_, reject) => {
    timer = setTimeout(
      () => reject(new UserError(`the guest never printed ${pattern}`)),
      PATIENCE_MILLISECONDS,
    );
  });
  try {
    return await Promise.race([guest.waitFor(pattern), timeout]);
  } finally {
    clearTimeout(timer);
  }
}

/** Runs a command in the guest's shell and returns what it printed. Every part of a pipeline must succeed. */
export async function runCommand(guest: Guest, command: string): Promise<string> {
  await guest.send(`echo @@begin; set -o pipefail; ${command}; echo @@end $?\n`);
  const output = await expectOutput(guest, /@@end \d+\r?\n/);
  const [, printed, status] = /@@begin(.*)@@end (\d+)/s.exec(output.replaceAll("\r", "")) ?? [];
  if (status !== "0") {
    throw new UserError(`\`${command}\` failed in the guest:\n${output}`);
  }
  return printed.trim();
}
