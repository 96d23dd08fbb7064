import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  type GuestFile,
  type GuestManifest,
  type GuestOrigin,
  MANIFEST_NAME,
} from "../../worker/config/guests.ts";
import type { FirmwareDescriptor } from "../../worker/firmware/descriptor.ts";
import { sha256 } from "./cache.ts";

/** Writes the fetched files and the manifest that lists them. */
export class GuestFolder {
  private readonly files: GuestFile[] = [];
  private readonly firmware: FirmwareDescriptor[] = [];
  private readonly roms: string[] = [];

  constructor(private readonly path: string) {
    mkdirSync(path, { recursive: true });
  }

  /** Returns `name`, for use in a configuration. */
  add(name: string, description: string, bytes: Uint8Array, origins: GuestOrigin[]): string {
    this.write(name, bytes);
    this.files.push({ name, description, size: bytes.length, sha256: sha256(bytes), origins });
    return name;
  }

  /** A built-in ROM, which machines ask for by its name. */
  addRom(name: string, description: string, bytes: Uint8Array, origin: GuestOrigin): void {
    this.roms.push(this.add(name, description, bytes, [origin]));
  }

  /** A file that has been added. */
  read(name: string): { bytes: Uint8Array; origins: GuestOrigin[] } {
    const { origins } = this.files.find((file) => file.name === name)!;
    return { bytes: readFileSync(join(this.path, name)), origins };
  }

  /** The firmware menu keeps the order in which descriptors are added. */
  addDescriptor(descriptor: FirmwareDescriptor): FirmwareDescriptor {
    this.firmware.push(descriptor);
    return descriptor;
  }

  finish(contents: Pick<GuestManifest, "defaultFirmware" | "demos">): void {
    const { files, firmware, roms } = this;
    const manifest: GuestManifest = { version: 1, files, firmware, roms, ...contents };
    this.write(MANIFEST_NAME, Buffer.from(`${JSON.stringify(manifest, null, 2)}\n`));
  }

  /** Replaces a file whole, and only if it differs, since a machine or a server may be reading it. */
  private write(name: string, bytes: Uint8Array): void {
    const path = join(this.path, name);
    if (!existsSync(path) || !readFileSync(path).equals(bytes)) {
      writeFileSync(`${path}.draft`, bytes);
      renameSync(`${path}.draft`, path);
    }
  }
}
