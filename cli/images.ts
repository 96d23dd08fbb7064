/** What the command line lends a machine for its disk images. */

import { readdir, realpath, stat } from "node:fs/promises";
import { dirname, isAbsolute, join, relative, sep } from "node:path";
import type { RandomAccessFile } from "../worker/block/file.ts";
import { findByName } from "../worker/block/names.ts";
import type { DriveHost } from "../worker/block/open-drive.ts";
import type { ImageFormat } from "../worker/block/signatures.ts";
import { UserError } from "../worker/bus/user-error.ts";
import { createTemporaryFile, NodeFiles } from "./files.ts";

/** A guest can write any header, but it can't rename its disk. */
const NAMED_AS_IMAGE = /\.(qcow2?|vmdk)(\.(gz|xz|zst))?$/i;

async function exists(path: string): Promise<boolean> {
  return (await stat(path).catch(() => undefined)) !== undefined;
}

/** Where the name says, or else beside the image, which may have come from another machine. */
async function locate(name: string, folder: string): Promise<string | undefined> {
  for (const spelling of [name, name.replaceAll("\\", "/")]) {
    const path = isAbsolute(spelling) ? spelling : join(folder, spelling);
    if (await exists(path)) return path;
  }
  const neighbour = findByName(name, await readdir(folder).catch(() => []));
  return neighbour === undefined ? undefined : join(folder, neighbour);
}

async function isInside(path: string, folder: string): Promise<boolean> {
  const way = relative(await realpath(folder).catch(() => folder), await realpath(path));
  return !isAbsolute(way) && way.split(sep)[0] !== "..";
}

async function findNamedFile(
  name: string,
  image: string,
  guessed?: ImageFormat,
): Promise<string | undefined> {
  const folder = dirname(image);
  const path = await locate(name, folder);
  if (path !== undefined && guessed && !(NAMED_AS_IMAGE.test(image) && (await isInside(path, folder)))) {
    throw new UserError(
      `${image} asks for the file ${name}; add format=${guessed} to allow that, or format=raw if a guest wrote its header`,
    );
  }
  return path;
}

export function imageHost(files = new NodeFiles()): DriveHost {
  return {
    openFile: (name, { writable }) => files.open(name, writable),
    async resolveFile(name, from, guessed): Promise<RandomAccessFile | undefined> {
      const path = await findNamedFile(name, from.name, guessed);
      return path === undefined ? undefined : files.open(path, false);
    },
    createTemporaryFile,
  };
}
