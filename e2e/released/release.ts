/** What releases have stored, and what was put into it. Stored files never change, so neither may these values. */

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { PROJECT_ROOT } from "../../scripts/support/paths.ts";

const STORED = join(PROJECT_ROOT, "e2e/released/stored");

export const FOLDER_FILES = { note: "as brought", "sub/für dich.txt": "further down", "sub/empty": "" };
export const ADDED_FILE = { name: "added", text: "added later" };

/** The lines of the guest's report that come from its disks and its variable store. */
export const STORAGE_REPORT = [
  "image: as in the image",
  "virtio: written by virtio",
  "sata: written by AHCI",
  "flash: programmed",
].join("\r\n");

export function diskImage() {
  const image = Buffer.alloc(0x1_0000);
  image.write("as in the image");
  return image;
}

export class Release {
  static all() {
    const versions = readdirSync(STORED).filter((name) => /^\d/.test(name));
    return versions.map((version) => new Release(version));
  }

  constructor(readonly version: string) {}

  path(name: string) {
    return join(STORED, this.version, name);
  }

  read(name: string) {
    return new Uint8Array(readFileSync(this.path(name)));
  }
}
