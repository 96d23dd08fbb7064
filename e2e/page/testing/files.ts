import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { readFileSync, truncateSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { test } from "@playwright/test";

const ECHO_ROM_SOURCE = fileURLToPath(new URL("echo-rom.s", import.meta.url));
const FLOPPY_KIB = "1440";

/** Writes a file into the running test's own folder. */
export function scratchFile(name: string, content: string | Uint8Array = "") {
  const path = test.info().outputPath(name);
  writeFileSync(path, content);
  return path;
}

export function echoRom() {
  const [object, rom] = [scratchFile("echo.o"), scratchFile("echo.rom")];
  execFileSync("as", ["-o", object, ECHO_ROM_SOURCE]);
  execFileSync("objcopy", ["-O", "binary", "-j", ".text", object, rom]);
  return rom;
}

/** A FAT disk whose `startup.nsh` the UEFI shell runs. Beyond the file system it is sparse, up to `size`. */
export function diskWithScript(script: string, size?: number) {
  const disk = scratchFile("disk.img");
  execFileSync("mformat", ["-C", "-f", FLOPPY_KIB, "-i", disk, "::"]);
  execFileSync("mcopy", ["-i", disk, scratchFile("startup.nsh", script), "::"]);
  if (size) truncateSync(disk, size);
  return disk;
}

export function hashOf(path: string) {
  return createHash("sha256").update(readFileSync(path)).digest("hex");
}
