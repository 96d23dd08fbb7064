import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { UserError } from "../../worker/bus/user-error.ts";
import { PROJECT_ROOT } from "./paths.ts";

const MAXIMUM_OUTPUT = 64 << 20;

/** Windows has `npm` and the project's tools only as batch files, which need a shell. */
function needsShell(program: string): boolean {
  return process.platform === "win32" && (program === "npm" || program === "npx");
}

export function isInstalled(program: string): boolean {
  return (process.env.PATH ?? "").split(delimiter).some((folder) => existsSync(join(folder, program)));
}

/** Runs a program quietly and returns what it printed. */
export function outputOf(program: string, words: string[], folder = PROJECT_ROOT): string {
  const { error, status, stdout, stderr } = spawnSync(program, words, {
    cwd: folder,
    encoding: "utf8",
    env: { ...process.env, LC_ALL: "C" },
    maxBuffer: MAXIMUM_OUTPUT,
    shell: needsShell(program),
  });
  if (error || status !== 0) {
    throw new UserError(
      `${program} failed: ${error?.message ?? stderr.trim().split("\n").slice(-3).join(" ")}`,
    );
  }
  return stdout;
}

/** Runs a program on this terminal. */
export function run(program: string, words: string[]): void {
  const { status } = spawnSync(program, words, {
    cwd: PROJECT_ROOT,
    stdio: "inherit",
    shell: needsShell(program),
  });
  if (status !== 0) {
    throw new UserError(`\`${[program, ...words].join(" ")}\` failed`);
  }
}

/** Runs a script's work. An expected failure ends it with one line instead of a stack. */
export async function script(work: () => void | Promise<void>): Promise<void> {
  try {
    await work();
  } catch (error) {
    console.error(error instanceof UserError ? error.message : error);
    process.exitCode = 1;
  }
}
