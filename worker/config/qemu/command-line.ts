/** Reads QEMU's flags. No file is touched here, so any host can use it. */

import { UserError } from "../../bus/user-error.ts";
import { parseWith } from "../parse-with.ts";
import { type FirmwareConfig, type KernelConfig, type VmConfig, vmConfigSchema } from "../vm-config.ts";
import { type Channel, CONSOLE_CHANNEL, NULL_CHANNEL, type QtestOptions } from "./channels.ts";
import { CONSOLE_FLAGS } from "./console-flags.ts";
import { DESCRIPTOR_FLAG, type FirmwareRequest } from "./descriptor-flag.ts";
import { DEVICE_FLAGS } from "./device-flags.ts";
import { Draft, type DriveName } from "./draft.ts";
import { FIRMWARE_DATA_FLAGS } from "./firmware-data-flags.ts";
import { type Flag, STAGES } from "./flag.ts";
import { hasFloppyDrive } from "./floppy-flags.ts";
import { MACHINE_FLAGS } from "./machine-flags.ts";
import { NETWORK_FLAGS } from "./network-flags.ts";
import { OBJECT_FLAG } from "./object-flag.ts";
import { OPTION_ROM_FLAG } from "./rom-flags.ts";
import { STORAGE_FLAGS } from "./storage-flags.ts";

/** A machine, and what the flags say about the host around it. */
export interface RunCommand {
  action: "run";
  config: Omit<VmConfig, "firmware">;
  /** When absent, the host supplies its default. */
  firmware?: FirmwareConfig;
  firmwareFolders: string[];
  /** What to pick firmware by. A machine has this or `firmware`, not both. */
  firmwareRequest?: FirmwareRequest;
  /** One for each of `config.devices`. */
  driveNames: DriveName[];
  /** The shell commands of `guestfwd`, in the order of their ports at `PROGRAM_HOST`. */
  forwardPrograms: string[];
  /** One for each of `config.serialPorts`. */
  serial: Channel[];
  debugConsole?: Channel;
  /** For QMP. */
  monitors: Channel[];
  humanMonitors: Channel[];
  gdb?: Channel;
  qtest?: QtestOptions;
  /** The path of a snapshot to resume. */
  incoming?: string;
  startPaused: boolean;
  exitOnShutdown: boolean;
  printStatistics: boolean;
}

export type Command = RunCommand | { action: "print"; text: string } | { action: "version" | "list-cpus" };

const HELP_FLAG: Flag = { names: ["help", "h"], help: "print this text", apply: () => {} };
const VERSION_FLAG: Flag = { names: ["version"], help: "print the version", apply: () => {} };

const SECTIONS: Record<string, Flag[]> = {
  Machine: MACHINE_FLAGS,
  "Firmware, kernel and disks": [DESCRIPTOR_FLAG, ...STORAGE_FLAGS, OPTION_ROM_FLAG],
  "What the firmware is told": FIRMWARE_DATA_FLAGS,
  Devices: [...DEVICE_FLAGS, OBJECT_FLAG],
  Network: NETWORK_FLAGS,
  "Consoles and monitors": CONSOLE_FLAGS,
  Information: [HELP_FLAG, VERSION_FLAG],
};

const FLAGS_BY_NAME = new Map(
  Object.values(SECTIONS)
    .flat()
    .flatMap((flag) => flag.names.map((name) => [name, flag] as const)),
);

const HELP_COLUMN = 32;
const CHANNEL_HELP = `A CHANNEL is stdio, mon:stdio, null, file:PATH, chardev:ID, or a socket:
unix:PATH or tcp:[HOST]:PORT, then ,server=on to listen and ,wait=off to start without a client.`;
const SUBCOMMAND_HELP = `firmament serve [PORT]          serves the page on this computer
firmament fetch [FOLDER]        fetches firmware, and copies it to FOLDER for a page of your own`;

function describeFlag({ names, argument, help }: Flag): string {
  const usage = `  ${names.map((name) => `-${name}`).join(", ")} ${argument ?? ""}`.trimEnd();
  const fits = usage.length < HELP_COLUMN;
  return (fits ? usage.padEnd(HELP_COLUMN) : `${usage}\n${" ".repeat(HELP_COLUMN)}`) + help;
}

function helpText(): string {
  const sections = Object.entries(SECTIONS).map(([title, flags]) =>
    [`${title}:`, ...flags.map(describeFlag)].join("\n"),
  );
  return [
    "Usage: firmament [FLAG]... [DISK]\nRuns an x86-64 PC. The flags are QEMU's.",
    ...sections,
    CHANNEL_HELP,
    SUBCOMMAND_HELP,
  ].join("\n\n");
}

interface FlagUse {
  readonly flag: Flag;
  /** The flag as the user wrote it. */
  readonly word: string;
  readonly argument?: string;
}

function findFlag(word: string): Flag {
  const flag = FLAGS_BY_NAME.get(word.replace(/^--?/, ""));
  if (!flag) {
    throw new UserError(`${word}: unknown flag (-help lists them)`);
  }
  return flag;
}

function pairWithArguments(words: readonly string[]): FlagUse[] {
  const uses: FlagUse[] = [];
  for (let index = 0; index < words.length; index++) {
    const word = words[index];
    if (!word.startsWith("-")) {
      uses.push({ flag: findFlag("-hda"), word: "", argument: word });
      continue;
    }
    const flag = findFlag(word);
    const argument = flag.argument === undefined ? undefined : words.at(++index);
    if (flag.argument !== undefined && argument === undefined) {
      throw new UserError(`${word}: needs an argument: ${flag.argument}`);
    }
    uses.push({ flag, word, argument });
  }
  return uses;
}

function apply(draft: Draft, { flag, word, argument = "" }: FlagUse, step: "prepare" | "apply"): void {
  try {
    flag[step]?.(draft, argument);
  } catch (error) {
    throw error instanceof UserError
      ? new UserError(`${`${word} ${argument}`.trim()}: ${error.message}`)
      : error;
  }
}

function firmwareOf({ rom, flash: [code, variables], firmwareRequest }: Draft): FirmwareConfig | undefined {
  if (firmwareRequest && !firmwareRequest.list && (code || rom !== undefined)) {
    throw new UserError(`-firmware: the firmware is already named (${code?.file ?? rom})`);
  }
  if (variables && !code) {
    throw new UserError(`${variables.file}: flash unit 1 needs firmware code in unit 0`);
  }
  if (code && rom !== undefined) {
    throw new UserError(`-bios ${rom}: the firmware is already in flash (${code.file})`);
  }
  if (code) {
    return { type: "flash", code, variables };
  }
  return rom === undefined ? undefined : { type: "rom", file: rom };
}

function kernelOf({ kernel: { file, initrd, commandLine } }: Draft): KernelConfig | undefined {
  if (file !== undefined) {
    return { file, initrd, commandLine: commandLine ?? "" };
  }
  if (initrd !== undefined || commandLine !== undefined) {
    throw new UserError(`${initrd === undefined ? "-append" : "-initrd"}: needs -kernel`);
  }
  return undefined;
}

function serialOf(draft: Draft): Channel[] {
  if (draft.serial.length > 0 || draft.defaultSerial === "absent") {
    return draft.serial;
  }
  return [draft.defaultSerial === "console" && !draft.usesStdio ? CONSOLE_CHANNEL : NULL_CHANNEL];
}

function runCommandOf(draft: Draft): RunCommand {
  const [unclaimed] = draft.unclaimedDrives.keys();
  if (unclaimed !== undefined) {
    throw new UserError(
      `-drive id=${unclaimed}: no device uses it; add -device virtio-blk-pci,drive=${unclaimed}`,
    );
  }
  const serial = serialOf(draft);
  const config = {
    ...draft.config,
    kernel: kernelOf(draft),
    devices: [...draft.devices, ...draft.implicitDevices],
    // A drive brings the controller with it.
    floppyController: hasFloppyDrive(draft) ? undefined : draft.config.floppyController,
    serialPorts: serial.length,
    debugConsole: draft.debugConsole && { port: draft.debugPort },
  };
  const { firmwareFolders, debugConsole, monitors, startPaused, exitOnShutdown } = draft;
  return {
    action: "run",
    config: parseWith(vmConfigSchema.omit({ firmware: true }), config, "command line"),
    firmware: firmwareOf(draft),
    firmwareFolders,
    firmwareRequest: draft.firmwareRequest,
    driveNames: config.devices.map((device) => draft.driveNames.get(device) ?? {}),
    forwardPrograms: draft.forwardPrograms,
    serial,
    debugConsole,
    monitors,
    humanMonitors: draft.humanMonitors,
    gdb: draft.gdb,
    qtest: draft.qtest && { channel: draft.qtest, log: draft.qtestLog },
    incoming: draft.incoming,
    startPaused,
    exitOnShutdown,
    printStatistics: draft.printStatistics,
  };
}

/** `words` are the arguments after the program's name. A mistake is a `UserError` that names the flag. */
export function parseCommandLine(words: readonly string[]): Command {
  const uses = pairWithArguments(words);
  if (uses.some(({ flag }) => flag === HELP_FLAG)) {
    return { action: "print", text: helpText() };
  }
  if (uses.some(({ flag }) => flag === VERSION_FLAG)) {
    return { action: "version" };
  }
  const draft = new Draft();
  for (const use of uses) apply(draft, use, "prepare");
  for (const stage of STAGES) {
    for (const use of uses.filter(({ flag }) => (flag.stage ?? "machine") === stage)) {
      apply(draft, use, "apply");
    }
  }
  if (draft.listsCpus) {
    return { action: "list-cpus" };
  }
  return draft.listing === undefined ? runCommandOf(draft) : { action: "print", text: draft.listing };
}
