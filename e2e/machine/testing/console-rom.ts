import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { scratchFolder } from "../../../cli/testing/scratch-folder.ts";

const PROGRAMS = fileURLToPath(new URL("../programs", import.meta.url));

/** The path of a flat binary. `program` is a file in `programs/`. */
export function assemble(program: string) {
  const rom = join(scratchFolder(), "console.rom");
  execFileSync("as", ["--32", "-I", PROGRAMS, join(PROGRAMS, program), "-o", `${rom}.o`]);
  execFileSync("objcopy", ["--output-target=binary", "--only-section=.text", `${rom}.o`, rom]);
  return rom;
}

/** The flags for a ROM that starts at once. */
export function consoleRom(program = "console.s") {
  return ["-bios", assemble(program)];
}
