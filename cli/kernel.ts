/** Reads the flags in the light of the kernel that they name. */

import { SEABIOS_NAME } from "../worker/config/guests.ts";
import { type Command, parseCommandLine } from "../worker/config/qemu/command-line.ts";
import { withInitrdAsModules } from "../worker/config/qemu/module-list.ts";
import { isMultiboot, needsBios } from "../worker/firmware/kernel.ts";
import { NodeFiles } from "./files.ts";

const HEAD_SIZE = 8192 + 32;
/** What QEMU runs when it is told nothing, and so what such kernels are written for. A later `-M` wins. */
const BIOS_BOARD = ["-M", "pc"];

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

/** The machine reports a file that can't be read, unless a snapshot has its own copy. */
async function kernelHeadOf(command: Command | undefined): Promise<Uint8Array> {
  const path = command?.action === "run" ? command.config.kernel?.file : undefined;
  const head = path === undefined ? undefined : await readHead(path).catch(() => undefined);
  return head ?? new Uint8Array();
}

function tryParsing(words: readonly string[]): Command | undefined {
  try {
    return parseCommandLine(words);
  } catch {
    return undefined;
  }
}

export async function readCommand(words: readonly string[]): Promise<Command> {
  // Some flags make sense only on the board that the kernel is about to bring.
  const given = tryParsing(words) ?? tryParsing([...BIOS_BOARD, ...words]);
  const head = await kernelHeadOf(given);
  const takesBios = given?.action === "run" && !given.firmware && !given.firmwareRequest && needsBios(head);
  const command = parseCommandLine(takesBios ? [...BIOS_BOARD, "-bios", SEABIOS_NAME, ...words] : words);
  if (command.action !== "run" || !command.config.kernel || !isMultiboot(head)) return command;
  return { ...command, config: { ...command.config, kernel: withInitrdAsModules(command.config.kernel) } };
}
