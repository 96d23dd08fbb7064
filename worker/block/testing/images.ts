import { execFileSync, spawnSync } from "node:child_process";
import { createCipheriv } from "node:crypto";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import type { Disk } from "../disk.ts";
import { MemoryFile } from "../memory-file.ts";
import { openDrive } from "../open-drive.ts";

export const KIB = 1024;
export const MIB = 1024 * KIB;

export function noise(length: number, seed = 0) {
  return createCipheriv("aes-128-ctr", Buffer.alloc(16, seed), Buffer.alloc(16)).update(Buffer.alloc(length));
}

/** Bytes that don't compress, zeros, and bytes that do. */
export const CONTENT = Buffer.concat([
  noise(300 * KIB),
  Buffer.alloc(2 * MIB),
  Buffer.alloc(900 * KIB, "firmament "),
]);

export async function readAll(disk: Disk, offset = 0, length = disk.size) {
  const bytes = Buffer.alloc(length, 0xee);
  await disk.read(offset, bytes);
  return bytes;
}

export function expectSame(actual: Uint8Array, expected: Uint8Array) {
  expect(actual.length).toBe(expected.length);
  const firstDifference =
    Buffer.compare(actual, expected) && actual.findIndex((byte, at) => byte !== expected[at]) + 1;
  expect(firstDifference, "the place of the first difference, from 1").toBe(0);
}

export async function collect<Item>(items: AsyncIterable<Item>) {
  const all: Item[] = [];
  for await (const item of items) all.push(item);
  return all;
}

/** A folder for one test, in which `source` holds `CONTENT`. Images are opened as copies in memory. */
export class Workshop {
  readonly folder = mkdtempSync(join(tmpdir(), "firmament-"));

  constructor() {
    onTestFinished(() => rmSync(this.folder, { recursive: true }));
    this.put("source", CONTENT);
  }

  run(command: string) {
    return execFileSync("sh", ["-ec", command], { cwd: this.folder, encoding: "utf8", stdio: "pipe" });
  }

  put(name: string, bytes: Uint8Array | string) {
    writeFileSync(join(this.folder, name), bytes);
  }

  get(name: string) {
    return readFileSync(join(this.folder, name));
  }

  file(name: string, writable = false) {
    return new MemoryFile(name, new Uint8Array(this.get(name)), { writable });
  }

  readonly resolve = async (name: string) =>
    existsSync(join(this.folder, name)) ? this.file(name) : undefined;

  open(name: string, writable = false) {
    const host = {
      openFile: async () => this.file(name, writable),
      resolveFile: this.resolve,
      createTemporaryFile: async (label: string) => new MemoryFile(label),
    };
    return openDrive(host, name, { writable });
  }

  /** The disk as qemu-img reads it. */
  reference(name: string, format = "qcow2") {
    this.run(`qemu-img convert -f ${format} -O raw ${name} reference`);
    return this.get("reference");
  }

  check(name: string) {
    const { status, stdout, stderr } = spawnSync("qemu-img", ["check", name], {
      cwd: this.folder,
      encoding: "utf8",
    });
    return status === 0 ? "clean" : status === 3 ? "leaks" : stdout + stderr;
  }
}

/** `code` has a character for each byte. */
export function bootSector(code: string) {
  const sector = Buffer.alloc(512);
  sector.write(code, "latin1");
  sector.writeUInt16LE(0xaa55, 510);
  return sector;
}
