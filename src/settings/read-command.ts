/** Reads a QEMU command line as people paste it. */

import { UserError } from "../../worker/bus/user-error.ts";
import { parseCommandLine } from "../../worker/config/qemu/command-line.ts";
import { parseVmConfig, type VmConfig } from "../../worker/config/vm-config.ts";
import { splitWords } from "./shell-words.ts";
import { pickFirmware, type SiteFirmware } from "./site-firmware.ts";

const PROGRAM = /(?:^|[\\/>$#])(?:qemu-system-([a-z\d_]+?)w?|qemu-kvm|kvm|firmament)(?:\.exe|\.js)?$/i;
const PC_TARGETS = ["x86_64", "i386"];
/** What follows one of these is the shell's business. */
const END_OF_COMMAND = /^(?:[&|;]+|\d?&?>.*|\$[@*]|%\*)$/;

/** Root's prompt, which would otherwise begin a comment. */
const ROOT_PROMPT = /^\s*(?:```.*[\r\n]\s*)?#(?= *(?:sudo )?\S*qemu-)/;
/** Word processors and blogs make dashes of hyphens. */
const LEADING_DASH = /^[–—−‑](?=[a-z])/i;

function isRefused(...words: string[]): boolean {
  try {
    parseCommandLine(words);
    return false;
  } catch {
    return true;
  }
}

/** Flags that ask something of QEMU's host which has no meaning in a page, with the arguments that do so. */
const HOST_FLAGS: Partial<Record<string, Pick<RegExp, "test"> | "alone">> = {
  "enable-kvm": "alone",
  daemonize: "alone",
  "full-screen": "alone",
  s: "alone",
  accel: /^(?!tcg)/,
  cpu: /^host\b/,
  display: /^(?!none)/,
  gdb: /./,
  monitor: /^(?!none)/,
  pidfile: /./,
  qmp: /./,
  qtest: /./,
  "qtest-log": /./,
  // Such as `$(nproc)`, or as many CPUs as a large host has.
  smp: { test: (argument) => isRefused("-smp", argument) },
  vnc: /./,
};
const HOST_ACCELERATOR = /,accel=[\w:]+|^accel=[\w:]+,?/;

export interface ReadCommand {
  readonly config: VmConfig;
  readonly startPaused: boolean;
  /** The flags that were passed over, as they were written. */
  readonly ignored: readonly string[];
}

function withoutProgram(words: readonly string[]): readonly string[] {
  if (words.length === 0 || words[0].startsWith("-")) return words;
  const program = words.findIndex((word) => PROGRAM.test(word));
  if (program < 0) {
    const firstFlag = words.findIndex((word) => word.startsWith("-"));
    return words.slice(Math.max(firstFlag, 0));
  }
  const target = PROGRAM.exec(words[program])?.[1];
  if (target && !PC_TARGETS.includes(target.toLowerCase())) {
    throw new UserError(`This command is for a machine of type ${target}. Firmament is an x86-64 PC.`);
  }
  return words.slice(program + 1);
}

function argumentsIn(text: string): readonly string[] {
  const bare = text.replace(ROOT_PROMPT, "");
  const words = withoutProgram(splitWords(bare).map((word) => word.replace(LEADING_DASH, "-")));
  const end = words.findIndex((word) => END_OF_COMMAND.test(word));
  return end < 0 ? words : words.slice(0, end);
}

function withoutHostFlags(words: readonly string[]): { kept: string[]; ignored: string[] } {
  const kept: string[] = [];
  const ignored: string[] = [];
  for (let index = 0; index < words.length; index++) {
    const name = /^--?([\w-]+)$/.exec(words[index])?.[1] ?? "";
    const rule = Object.hasOwn(HOST_FLAGS, name) ? HOST_FLAGS[name] : undefined;
    const argument = words.at(index + 1);
    if (rule === "alone") {
      ignored.push(words[index]);
    } else if (argument !== undefined && rule?.test(argument)) {
      ignored.push(`${words[index++]} ${argument}`);
    } else if (argument !== undefined && (name === "machine" || name === "M")) {
      kept.push(words[index++], argument.replace(HOST_ACCELERATOR, ""));
    } else {
      kept.push(words[index]);
    }
  }
  return { kept, ignored };
}

/** `site` serves a command that names no firmware. A mistake is a `UserError` that names the flag. */
export function readCommand(text: string, site: SiteFirmware): ReadCommand {
  const { kept, ignored } = withoutHostFlags(argumentsIn(text));
  const command = parseCommandLine(kept);
  if (command.action !== "run" || command.firmwareRequest?.list) {
    throw new UserError("This command asks for information, and describes no machine.");
  }
  if (command.forwardPrograms.length > 0) {
    throw new UserError("A page can't run the program that guestfwd names with cmd:.");
  }
  const { config, firmware, firmwareRequest, startPaused } = command;
  const chosen = firmware ? { firmware } : pickFirmware(site, config, firmwareRequest);
  return { config: parseVmConfig({ ...config, ...chosen }), startPaused, ignored };
}
