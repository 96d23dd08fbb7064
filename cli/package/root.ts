import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

/** This module lies at one depth as source and at another in a bundle. */
function rootAbove(folder: string): string {
  const parent = dirname(folder);
  return existsSync(join(folder, "package.json")) || parent === folder ? folder : rootAbove(parent);
}

export const PACKAGE_ROOT = rootAbove(dirname(fileURLToPath(import.meta.url)));

/** The package leaves the sources out. */
export const IS_CHECKOUT = existsSync(join(PACKAGE_ROOT, "scripts", "fetch-guests.ts"));
