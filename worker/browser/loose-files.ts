/** The files of a plan, which lie in no folder: an image finds its backing file among them, or not at all. */

import type { Disk } from "../block/disk.ts";
import type { RandomAccessFile } from "../block/file.ts";
import { findByName } from "../block/names.ts";
import { openDrive } from "../block/open-drive.ts";
import type { Resolver } from "../block/open-image.ts";
import { UserError } from "../bus/user-error.ts";
import { imageOf, type VmConfig } from "../config/vm-config.ts";
import { openFatDisk } from "../files/fat/fat-disk.ts";
import { openStoredFolder } from "../files/stored/stored-folder.ts";
import { refuseWhenFull } from "./storage/opfs-file.ts";
import { createTemporaryFile } from "./storage/temporary.ts";

export type LooseFiles = ReadonlyMap<string, RandomAccessFile>;

export function looseFile(files: LooseFiles, name: string): RandomAccessFile {
  const file = files.get(name);
  if (!file) throw new UserError(`${name} is missing.`);
  return file;
}

export function resolverAmong(files: LooseFiles): Resolver {
  return async (wanted, from) => {
    const others = [...files.keys()].filter((name) => files.get(name) !== from);
    const name = findByName(wanted, others);
    return name === undefined ? undefined : files.get(name);
  };
}

/** Opens an image as a machine with this configuration would. */
export function openLooseImage(
  files: LooseFiles,
  { firmware, devices }: VmConfig,
  name: string,
): Promise<Disk> {
  const flash = firmware.type === "flash" ? [firmware.code, firmware.variables] : [];
  const drives = devices.map(imageOf);
  const { format, fat } = [...flash, ...drives].find((image) => image?.file === name) ?? {};
  if (fat) return openStoredFolder(looseFile(files, name)).then(openFatDisk);
  const host = {
    openFile: async (wanted: string): Promise<RandomAccessFile> => looseFile(files, wanted),
    resolveFile: resolverAmong(files),
    createTemporaryFile: (wanted: string) => createTemporaryFile(wanted, refuseWhenFull),
  };
  return openDrive(host, name, { format, writable: false });
}
