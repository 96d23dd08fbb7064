import { parseArgs } from "node:util";
import { isInstalled } from "../scripts/support/programs.ts";
import { UserError } from "../worker/bus/user-error.ts";
import { QEMU } from "./engines/command.ts";
import { PROGRAMS } from "./programs.ts";
import { PROGRAM_GROUPS, SHELL_GROUPS } from "./round.ts";

const ENGINES = ["qemu", "node", "chromium"] as const;
const GROUPS = [...SHELL_GROUPS, ...PROGRAM_GROUPS, "network", "endurance"];
const SLOW_GROUPS = ["decay", "endurance"];

export const USAGE = `Usage: npm run bench -- [OPTION]...

  --engines LIST   ${ENGINES.join(",")} (default: all, and QEMU only if it is installed)
  --groups LIST    ${GROUPS.join(",")} (default: all but ${SLOW_GROUPS.join(" and ")})
  --programs LIST  ${Object.keys(PROGRAMS).join(",")} (default: all)
  --rounds N       how often to run everything (default: 1)
  --print-work     print the initrd, flags and commands as JSON, and run nothing`;

export type EngineName = (typeof ENGINES)[number];

export interface Options {
  readonly engines: EngineName[];
  readonly groups: string[];
  readonly programs: string[];
  readonly rounds: number;
  readonly printWork: boolean;
  readonly help: boolean;
}

const OPTIONS = {
  engines: { type: "string" },
  groups: { type: "string" },
  programs: { type: "string" },
  rounds: { type: "string", default: "1" },
  "print-work": { type: "boolean", default: false },
  help: { type: "boolean", default: false },
} as const;

function choose<Name extends string>(known: readonly Name[], list: string | undefined): Name[] | undefined {
  const wanted = list?.split(",");
  const unknown = wanted?.find((name) => !known.includes(name as Name));
  if (unknown !== undefined) {
    throw new UserError(`"${unknown}" is not one of ${known.join(", ")}`);
  }
  return wanted && known.filter((name) => wanted.includes(name));
}

function readWords(words: string[]): ReturnType<typeof parseArgs<{ options: typeof OPTIONS }>> {
  try {
    return parseArgs({ args: words, options: OPTIONS });
  } catch (error) {
    throw new UserError(`${(error as Error).message}\n\n${USAGE}`);
  }
}

export function parseOptions(words: string[]): Options {
  const { values } = readWords(words);
  if (!/^[1-9]\d*$/.test(values.rounds)) {
    throw new UserError(`--rounds ${values.rounds}: must be a whole number above 0`);
  }
  return {
    engines:
      choose(ENGINES, values.engines) ?? ENGINES.filter((name) => name !== "qemu" || isInstalled(QEMU)),
    groups: choose(GROUPS, values.groups) ?? GROUPS.filter((name) => !SLOW_GROUPS.includes(name)),
    programs: choose(Object.keys(PROGRAMS), values.programs) ?? Object.keys(PROGRAMS),
    rounds: Number(values.rounds),
    printWork: values["print-work"],
    help: values.help,
  };
}
