import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { scratchFolder } from "../../../cli/testing/scratch-folder.ts";

const ROM_SOURCE = fileURLToPath(new URL("../programs/console.s", import.meta.url));

/** The flags for a ROM that starts at once. */
export function consoleRom() {
  const rom = join(scratchFolder(), "console.rom");
  execFileSync("as", ["--32", ROM_SOURCE, "-o", `${rom}.o`]);
  execFileSync("objcopy", ["--output-target=binary", "--only-section=.text", `${rom}.o`, rom]);
  return ["-bios", rom];
}
