/** The one machine that every engine runs. */

import { createCipheriv } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { GUESTS_FOLDER } from "../scripts/support/paths.ts";

export const MEMORY_MIB = 512;
export const DISK_MIB = 512;

const MIB = 2 ** 20;
const AES_BYTES = 16;

function guest(name: string): string {
  return join(GUESTS_FOLDER, name);
}

function drive(options: string, file: string): string[] {
  return ["-drive", `format=raw,${options},file=${file.replaceAll(",", ",,")}`];
}

/** With nothing to boot, the machine ends in the UEFI shell. */
export function firmwareFlags(): string[] {
  return [
    ...`-M q35 -cpu Nehalem -m ${MEMORY_MIB} -nic none`.split(" "),
    ...drive("if=pflash,readonly=on", guest("ovmf-code.fd")),
    ...drive("if=pflash,snapshot=on", guest("ovmf-vars.fd")),
  ];
}

export function machineFlags(initrd: string, disk?: string): string[] {
  return [
    ...firmwareFlags(),
    ...(disk === undefined ? [] : drive("if=virtio,readonly=on", disk)),
    "-kernel",
    guest("vmlinuz"),
    "-initrd",
    initrd,
    "-append",
    "console=ttyS0 mitigations=off",
  ];
}

/** A cipher's key stream: the same on every run, with no holes and nothing to compress. */
export function keyStream(length: number): Buffer {
  const cipher = createCipheriv("aes-128-ctr", Buffer.alloc(AES_BYTES), Buffer.alloc(AES_BYTES));
  return cipher.update(Buffer.alloc(length));
}

export function writeDisk(path: string): string {
  writeFileSync(path, keyStream(DISK_MIB * MIB));
  return path;
}
