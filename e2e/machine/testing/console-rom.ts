import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { scratchFolder } from "../../../cli/testing/scratch-folder.ts";

/** The path of a flat binary. `program` is a file in `programs/`. */
export function assemble(program: string) {
  const source = fileURLToPath(new URL(`../programs/${program}`, import.meta.url));
  const rom = join(scratchFolder(), "console.rom");
  execFileSync("as", ["--32", source, "-o", `${rom}.o`]);
  execFileSync("objcopy", ["--output-target=binary", "--only-section=.text", `${rom}.o`, rom]);
  return rom;
}

/** The flags for a ROM that starts at once. */
export function consoleRom(program = "console.s") {
  return ["-bios", assemble(program)];
}
