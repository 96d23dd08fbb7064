import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { scratchFolder } from "../../../cli/testing/scratch-folder.ts";

/** The flags for a ROM that starts at once. `program` is a file in `programs/`. */
export function consoleRom(program = "console.s") {
  const source = fileURLToPath(new URL(`../programs/${program}`, import.meta.url));
  const rom = join(scratchFolder(), "console.rom");
  execFileSync("as", ["--32", source, "-o", `${rom}.o`]);
  execFileSync("objcopy", ["--output-target=binary", "--only-section=.text", `${rom}.o`, rom]);
  return ["-bios", rom];
}
