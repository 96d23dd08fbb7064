/** A Vite plug-in for what the site needs to run on any static host, and to export a copy of itself. */

import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join, relative, sep } from "node:path";
import type { Plugin } from "vite";

const SERVICE_WORKER = "coi-serviceworker.js";
const FILE_LIST = "site-files.json";
/** The guests have a list of their own, and an export takes only those that it needs. */
const GUEST_FOLDER = "guests/";

function pageFilesIn(folder: string): string[] {
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(folder, join(entry.parentPath, entry.name)).replaceAll(sep, "/"))
    .filter((path) => !path.startsWith(GUEST_FOLDER));
}

export function staticSite(): Plugin {
  return {
    name: "static-site",
    generateBundle(): void {
      // A service worker controls only the folder that it is in, so it can't be among the assets.
      const source = readFileSync(
        createRequire(import.meta.url).resolve(`coi-serviceworker/${SERVICE_WORKER}`),
      );
      this.emitFile({ type: "asset", fileName: SERVICE_WORKER, source });
    },
    writeBundle({ dir = "." }): void {
      const files = new Set([...pageFilesIn(dir), FILE_LIST]);
      writeFileSync(join(dir, FILE_LIST), JSON.stringify([...files]));
    },
  };
}
