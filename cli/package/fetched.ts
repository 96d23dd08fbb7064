/** The package holds no firmware. A checkout has it from `npm run guests`; an installation fetches it on first use. */

import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { mkdir } from "node:fs/promises";
import { homedir } from "node:os";
import { isAbsolute, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { UserError } from "../../worker/bus/user-error.ts";
import { MANIFEST_NAME } from "../../worker/config/guests.ts";
import type { RunCommand } from "../../worker/config/qemu/command-line.ts";
import { blaming, report } from "../report.ts";
import { VERSION } from "../version.ts";
import { lockForWriting } from "../write-lock.ts";
import { IS_CHECKOUT, PACKAGE_ROOT } from "./root.ts";

const FETCHER = join(PACKAGE_ROOT, "dist", "node", "fetch-guests.js");
const LOCK_RETRY_MILLISECONDS = 200;

export const FETCH_COMMAND = IS_CHECKOUT ? "npm run guests" : "firmament fetch";

/** `guests` is the firmware and the page's demos. */
export type Contents = "firmware" | "guests";

/** The XDG specification has a relative or empty `XDG_CACHE_HOME` ignored. */
function cacheFolder({ XDG_CACHE_HOME: cacheHome = "" } = process.env): string {
  return join(isAbsolute(cacheHome) ? cacheHome : join(homedir(), ".cache"), "firmament");
}

/** Releases share their downloads, but each makes its own folders of them. */
export function fetchedFolder(contents: Contents): string {
  return IS_CHECKOUT ? join(PACKAGE_ROOT, "public", "guests") : join(cacheFolder(), VERSION, contents);
}

/** The manifest is written last, so an interrupted fetch does not count. */
function isFetched(contents: Contents): boolean {
  return existsSync(join(fetchedFolder(contents), MANIFEST_NAME));
}

/** Tests that run side by side all come to their first use at once. */
async function inTurn(work: () => Promise<void>): Promise<void> {
  const identity = createHash("sha256").update(cacheFolder()).digest("base64url");
  for (;;) {
    const unlock = await lockForWriting(cacheFolder(), identity).catch(() => undefined);
    if (unlock) return work().finally(unlock);
    await sleep(LOCK_RETRY_MILLISECONDS);
  }
}

/** The fetcher blocks while it works, and so has a process of its own. Standard output stays the guest's. */
async function runFetcher(contents: Contents): Promise<void> {
  const folder = fetchedFolder(contents);
  report(`fetching ${contents === "guests" ? "firmware and demos" : "firmware"} into ${folder}`);
  await blaming(folder, () => mkdir(folder, { recursive: true }));
  const fetcher = spawn(process.execPath, [FETCHER, folder, contents], {
    env: { ...process.env, FIRMAMENT_DOWNLOADS: join(cacheFolder(), "downloads") },
    stdio: ["ignore", process.stderr.fd, process.stderr.fd],
  });
  await once(fetcher, "exit");
  if (fetcher.exitCode !== 0) {
    throw new UserError(`the firmware could not be fetched; \`${FETCH_COMMAND}\` tries again`);
  }
}

/** Returns the folder. `again` also tries for whatever an earlier fetch had to leave out. */
export async function fetchOnce(contents: Contents, { again = false } = {}): Promise<string> {
  const isWanted = (): boolean => !IS_CHECKOUT && (again || !isFetched(contents));
  if (isWanted()) await inTurn(async () => (isWanted() ? runFetcher(contents) : undefined));
  return fetchedFolder(contents);
}

/** A snapshot needs nothing fetched, nor does the user's own flash, but for iPXE. Installed firmware may do too. */
export async function fetchFirmwareFor({ firmware, config, incoming }: RunCommand): Promise<void> {
  const hasCard = config.devices.some(({ type }) => type === "network-card");
  if (incoming !== undefined || (firmware?.type === "flash" && !hasCard)) return;
  await fetchOnce("firmware").catch((error: Error) => report(`warning: ${error.message}`));
}
