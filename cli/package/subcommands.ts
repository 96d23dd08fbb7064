/** What the command does besides running a machine. */

import { copyFile, mkdir } from "node:fs/promises";
import { join } from "node:path";
import { UserError } from "../../worker/bus/user-error.ts";
import { MANIFEST_NAME } from "../../worker/config/guests.ts";
import { readManifest } from "../firmware.ts";
import { blaming, print } from "../report.ts";
import { isFile } from "../roms.ts";
import { fetchOnce } from "./fetched.ts";
import { serve } from "./serve.ts";

async function copyFirmware(from: string, to: string): Promise<void> {
  const names = readManifest(join(from, MANIFEST_NAME)).files.map(({ name }) => name);
  await mkdir(to, { recursive: true });
  for (const name of [...names, MANIFEST_NAME]) await copyFile(join(from, name), join(to, name));
}

async function fetchFirmware(target?: string): Promise<void> {
  const folder = await fetchOnce("firmware", { again: true });
  if (target !== undefined) await blaming(target, () => copyFirmware(folder, target));
  await print(target ?? folder);
}

const SUBCOMMANDS = new Map([
  ["serve", { usage: "serve [PORT]", run: serve }],
  ["fetch", { usage: "fetch [FOLDER]", run: fetchFirmware }],
]);

/** A first word that names a file is a disk, whatever it is called. */
export function subcommandOf([name = "", ...rest]: readonly string[]): (() => Promise<void>) | undefined {
  const subcommand = SUBCOMMANDS.get(name);
  if (!subcommand || isFile(name)) return undefined;
  if (rest.length > 1 || rest[0]?.startsWith("-"))
    throw new UserError(`usage: firmament ${subcommand.usage}`);
  return () => subcommand.run(rest[0]);
}
