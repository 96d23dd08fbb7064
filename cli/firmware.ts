/** Finds the firmware that the flags name, or picks one by its descriptor. */

import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { UserError } from "../worker/bus/user-error.ts";
import { type GuestManifest, MANIFEST_NAME, parseGuestManifest } from "../worker/config/guests.ts";
import type { RunCommand } from "../worker/config/qemu/command-line.ts";
import type { FirmwareConfig, VmConfig } from "../worker/config/vm-config.ts";
import { boardFor, describedFiles, firmwareOf } from "../worker/firmware/descriptor.ts";
import { firstMatch, mismatchOf, obstacleTo } from "../worker/firmware/descriptor-search.ts";
import { locateFirmware } from "../worker/firmware/locate.ts";
import {
  type Described,
  descriptorFolders,
  type Finding,
  installedDescriptors,
  isDescribed,
  missingFileOf,
  pathFrom,
  readDescriptor,
} from "./descriptors.ts";
import { FETCH_COMMAND, fetchedFolder } from "./package/fetched.ts";
import { describeError, report } from "./report.ts";
import { locateRom, romFolders } from "./roms.ts";

const FIRMWARE_ADVICE = `name firmware with -bios or -pflash, or fetch the default with \`${FETCH_COMMAND}\``;

type Command = Pick<RunCommand, "config" | "firmware" | "firmwareFolders" | "firmwareRequest">;

/** Where firmware is looked for, and where to say what was passed over. */
export interface Surroundings {
  readonly descriptorFolders: readonly string[];
  readonly guestsFolder: string;
  warn(message: string): void;
}

export function thisComputer(): Surroundings {
  return {
    descriptorFolders: descriptorFolders(),
    guestsFolder: fetchedFolder("firmware"),
    warn: (message) => report(`warning: ${message}`),
  };
}

function locateNamed(named: FirmwareConfig, folders: readonly string[]): FirmwareConfig {
  if (named.type !== "rom" || existsSync(named.file)) return named;
  return { ...named, file: locateRom(named.file, folders) ?? named.file };
}

export function readManifest(path: string, advice = FIRMWARE_ADVICE): GuestManifest {
  try {
    return parseGuestManifest(JSON.parse(readFileSync(path, "utf8")));
  } catch (error) {
    throw new UserError(`${path}: ${describeError(error)}; ${advice}`);
  }
}

/** Installed firmware needs no manifest, so its absence is an error only once nothing else is left. */
function fetchedDescriptors(guestsFolder: string): Described[] {
  const path = join(guestsFolder, MANIFEST_NAME);
  try {
    return (readManifest(path).firmware ?? []).map((descriptor) => ({ path, descriptor }));
  } catch {
    return [];
  }
}

/** A descriptor that is named outright may be of any interface and architecture that the machine can run. */
function objectionTo(found: Described, { config, firmwareRequest = {} }: Command): string | undefined {
  const isNamedOutright = Object.keys(firmwareRequest).every((key) => key === "file" || key === "list");
  return firmwareRequest.file !== undefined && isNamedOutright
    ? obstacleTo(found.descriptor, config)
    : mismatchOf(found.descriptor, config, firmwareRequest);
}

function search(command: Command, where: Surroundings): { findings: Finding[]; chosen?: Described } {
  const { config, firmwareRequest = {} } = command;
  const { file } = firmwareRequest;
  const read =
    file === undefined
      ? [...installedDescriptors(where.descriptorFolders), ...fetchedDescriptors(where.guestsFolder)]
      : [readDescriptor(file)];
  const findings = read.map((found): Finding => {
    const missing = isDescribed(found) && !objectionTo(found, command) && missingFileOf(found);
    return missing ? { path: found.path, message: `${found.path}: ${missing}` } : found;
  });
  const matches = findings.filter(isDescribed).filter((found) => !objectionTo(found, command));
  return { findings, chosen: file === undefined ? firstMatch(matches, config, firmwareRequest) : matches[0] };
}

function pick(command: Command, where: Surroundings): Described | undefined {
  const { findings, chosen } = search(command, where);
  if (!chosen && command.firmwareRequest?.file !== undefined) {
    const [named] = findings;
    throw new UserError(isDescribed(named) ? `${named.path}: ${objectionTo(named, command)}` : named.message);
  }
  for (const found of findings.slice(0, chosen && findings.indexOf(chosen))) {
    if (!isDescribed(found) && !found.isMask) where.warn(`${found.message}; it is passed over`);
  }
  if (!chosen && command.firmwareRequest) {
    throw new UserError("-firmware: no firmware matches; add -firmware list to see why");
  }
  return chosen;
}

/** The command's machine, with firmware and with what that requires of the board. */
export function withFirmware(command: Command, where = thisComputer()): VmConfig {
  const { config, firmware, firmwareFolders } = command;
  if (firmware) {
    return { ...config, firmware: locateNamed(firmware, romFolders(firmwareFolders, where.guestsFolder)) };
  }
  const chosen = pick(command, where);
  if (!chosen) {
    const { defaultFirmware } = readManifest(join(where.guestsFolder, MANIFEST_NAME));
    return { ...config, firmware: locateFirmware(defaultFirmware, (name) => join(where.guestsFolder, name)) };
  }
  return {
    ...config,
    board: boardFor(chosen.descriptor, config.board),
    firmware: firmwareOf(chosen.descriptor, (name) => pathFrom(chosen, name)),
  };
}

function describe(found: Described, objection: string | undefined): string[] {
  const { descriptor } = found;
  const architectures = new Set(descriptor.targets.map((target) => target.architecture));
  const traits = [...descriptor["interface-types"], ...architectures, descriptor.mapping.device];
  return [
    `${found.path}: ${descriptor.description}`,
    [...traits, ...descriptor.features].join(", "),
    ...describedFiles(descriptor).map(({ filename }) => pathFrom(found, filename)),
    ...(objection === undefined ? [] : [`does not match: ${objection}`]),
  ];
}

/** What a search finds, in its order. */
export function listFirmware(command: Command, where = thisComputer()): string {
  const { findings, chosen } = search(command, where);
  const entries = findings.map((found) => {
    const lines = isDescribed(found) ? describe(found, objectionTo(found, command)) : [found.message];
    const printable = lines.map((line) => line.replaceAll(/\p{Cc}/gu, " "));
    return `${found === chosen ? "*" : " "} ${printable.join("\n    ")}`;
  });
  const verdict = chosen ? "* is the firmware that these flags pick." : "No firmware matches these flags.";
  const folders = [...where.descriptorFolders, where.guestsFolder].join(", ");
  const searched = command.firmwareRequest?.file === undefined ? [`Searched: ${folders}`] : [];
  return [...entries, "", verdict, ...searched].join("\n");
}
