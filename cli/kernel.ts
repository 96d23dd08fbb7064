/** Reads the flags in the light of the kernel that they name. */

import { SEABIOS_NAME } from "../worker/config/guests.ts";
import { type Command, parseCommandLine } from "../worker/config/qemu/command-line.ts";
import { withInitrdAsModules } from "../worker/config/qemu/module-list.ts";
import { isMultiboot, needsBios } from "../worker/firmware/kernel.ts";
import { NodeFiles } from "./files.ts";

const HEAD_SIZE = 8192 + 32;
/** What QEMU runs when it is told nothing, and so what such kernels are written for. A later `-M` wins. */
const BIOS_MACHINE = ["-M", "pc", "-bios", SEABIOS_NAME];

async function readHead(path: string): Promise<Uint8Array> {
  const file = await new NodeFiles().open(path, false);
  try {
    const head = new Uint8Array(Math.min(file.size, HEAD_SIZE));
    await file.read(0, head);
    return head;
  } finally {
    await file.close();
  }
}

export async function readCommand(words: readonly string[]): Promise<Command> {
  const given = parseCommandLine(words);
  if (given.action !== "run" || !given.config.kernel) return given;
  // The machine reports a file that can't be read, unless a snapshot has its own copy.
  const head = await readHead(given.config.kernel.file).catch(() => new Uint8Array());
  const takesBios = !given.firmware && !given.firmwareRequest && needsBios(head);
  const command = takesBios ? parseCommandLine([...BIOS_MACHINE, ...words]) : given;
  if (command.action !== "run" || !isMultiboot(head)) return command;
  return { ...command, config: { ...command.config, kernel: withInitrdAsModules(given.config.kernel) } };
}
