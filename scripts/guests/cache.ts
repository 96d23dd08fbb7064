import { createHash } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { GuestOrigin } from "../../worker/config/guests.ts";
import { CACHE_FOLDER } from "../support/paths.ts";

/** A package whose files have been unpacked into `folder`. */
export interface UnpackedPackage {
  readonly folder: string;
  readonly origin: GuestOrigin;
}

export function sha256(bytes: Uint8Array): string {
  return createHash("sha256").update(bytes).digest("hex");
}

/** Returns a folder that `fill` has filled, now or in an earlier run. An interrupted fill does not count. */
export function cachedFolder(name: string, fill: (folder: string) => void): string {
  const folder = join(CACHE_FOLDER, name);
  if (!existsSync(folder)) {
    mkdirSync(CACHE_FOLDER, { recursive: true });
    const draft = mkdtempSync(`${folder}.draft-`);
    try {
      fill(draft);
      renameSync(draft, folder);
    } finally {
      rmSync(draft, { recursive: true, force: true });
    }
  }
  return folder;
}
