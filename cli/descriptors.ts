/** Reads the firmware descriptors that are installed on this computer. */

import { accessSync, constants, readdirSync, readFileSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, isAbsolute, join, resolve } from "node:path";
import { UserError } from "../worker/bus/user-error.ts";
import { describedFiles, type FirmwareDescriptor, parseDescriptor } from "../worker/firmware/descriptor.ts";
import { inSearchOrder } from "../worker/firmware/descriptor-search.ts";
import { describeError } from "./report.ts";

export interface Described {
  /** The descriptor's file. Relative names in it start from its folder. */
  readonly path: string;
  readonly descriptor: FirmwareDescriptor;
}

/** A file that was found and can't be used. The message begins with its path. */
export interface Unusable {
  readonly path: string;
  readonly message: string;
  /** It is empty, which is the way to hide a descriptor and so no mistake. */
  readonly isMask?: boolean;
}

export type Finding = Described | Unusable;

export function isDescribed(finding: Finding): finding is Described {
  return "descriptor" in finding;
}

/** From general to specific. The XDG specification has a relative or empty `XDG_CONFIG_HOME` ignored. */
export function descriptorFolders({ XDG_CONFIG_HOME: configHome = "" } = process.env): string[] {
  const personal = isAbsolute(configHome) ? configHome : join(homedir(), ".config");
  return ["/usr/share", "/etc", personal].map((folder) => join(folder, "qemu", "firmware"));
}

export function pathFrom({ path }: Described, name: string): string {
  return resolve(dirname(path), name);
}

/** Names the first of its files that can't be read, if there is one. */
export function missingFileOf(described: Described): string | undefined {
  for (const { field, filename } of describedFiles(described.descriptor)) {
    try {
      accessSync(pathFrom(described, filename), constants.R_OK);
    } catch (error) {
      return `${field}: ${filename}: ${describeError(error)}`;
    }
  }
  return undefined;
}

export function readDescriptor(path: string): Finding {
  try {
    if (statSync(path).size === 0) {
      return { path, message: `${path}: empty, which hides descriptors of this name`, isMask: true };
    }
    return { path, descriptor: parseDescriptor(readFileSync(path), path) };
  } catch (error) {
    return { path, message: error instanceof UserError ? error.message : `${path}: ${describeError(error)}` };
  }
}

function descriptorsIn(folder: string): { name: string; path: string }[] {
  try {
    const names = readdirSync(folder).filter((name) => name.endsWith(".json") && !name.startsWith("."));
    return names.map((name) => ({ name, path: join(folder, name) }));
  } catch {
    return [];
  }
}

export function installedDescriptors(folders: readonly string[]): Finding[] {
  return inSearchOrder(folders.map(descriptorsIn)).map(({ path }) => readDescriptor(path));
}
