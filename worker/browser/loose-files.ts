/** The files of a plan, which lie in no folder: an image finds its backing file among them, or not at all. */

import type { Disk } from "../block/disk.ts";
import type { RandomAccessFile } from "../block/file.ts";
import { findByName } from "../block/names.ts";
import { openImage, type Resolver } from "../block/open-image.ts";
import { UserError } from "../bus/user-error.ts";
import type { VmConfig } from "../config/vm-config.ts";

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
  const drives = devices.map((device) => ("image" in device ? device.image : undefined));
  const format = [...flash, ...drives].find((image) => image?.file === name)?.format;
  return openImage(looseFile(files, name), { format, resolve: resolverAmong(files) });
}
