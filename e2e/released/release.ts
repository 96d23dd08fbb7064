/** What releases have stored, and what was put into it. Stored files never change, so neither may these values. */

import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { unzipSync } from "fflate";
import { PROJECT_ROOT } from "../../scripts/support/paths.ts";

const STORED = join(PROJECT_ROOT, "e2e/released/stored");

export const FOLDER_FILES = { note: "as brought", "sub/für dich.txt": "further down", "sub/empty": "" };
export const ADDED_FILE = { name: "added", text: "added later" };

/** An option ROM of one block, with no code in it. */
export const STAND_IN_ROM = Buffer.concat([Buffer.of(0x55, 0xaa, 1)], 512);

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

  /** The snapshots of `guest/hardware.c`, each with what its guest reported on the machine that was saved. */
  hardware() {
    const files = existsSync(this.path("hardware.zip")) ? unzipSync(this.read("hardware.zip")) : {};
    const names = Object.keys(files).flatMap((file) => /^(.*)\.snapshot$/.exec(file)?.[1] ?? []);
    return names.map((name) => ({
      name,
      snapshot: files[`${name}.snapshot`],
      report: new TextDecoder().decode(files[`${name}.txt`]),
    }));
  }
}
