/** Finds ROMs by name, as QEMU does in its data folders. */

import { statSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import type { NamedBytes } from "../worker/firmware/description.ts";
import { blaming } from "./report.ts";

/** Where distributions, and QEMU's own build, install them. */
const INSTALLED_FOLDERS = [
  "/usr/local/share/qemu",
  "/usr/share/qemu",
  "/usr/share/seabios",
  "/usr/share/seavgabios",
  "/usr/lib/ipxe/qemu",
  "/opt/homebrew/share/qemu",
];

/** In the order of the search. `given` are those of `-L`. */
export function romFolders(given: readonly string[], guestsFolder: string): string[] {
  return [...given, guestsFolder, ...INSTALLED_FOLDERS];
}

export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

export function locateRom(name: string, folders: readonly string[]): string | undefined {
  return folders.map((folder) => join(folder, name)).find(isFile);
}

export async function findRom(name: string, folders: readonly string[]): Promise<NamedBytes | undefined> {
  const path = locateRom(name, folders);
  return path === undefined ? undefined : { name: path, bytes: await blaming(path, () => readFile(path)) };
}
