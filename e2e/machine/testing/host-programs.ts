import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { CpioArchive } from "../../../scripts/guests/cpio.ts";

const EXECUTABLE = 0o755;
/** What a link reads without naming it in the linker's trace. */
const LINKER_SCRIPTS = ["libc.so", "libm.so", "libgcc_s.so", "libgcc.a", "libc_nonshared.a"];

function printed(program: string, ...words: string[]) {
  return execFileSync(program, words, { encoding: "utf8" }).trim();
}

function pathsIn(text: string) {
  return text.match(/(?<=^|[\s(])\/[^\s()]+/g) ?? [];
}

/** An archive of the host's perl and C compiler, each at its own path with the libraries that it loads. */
export function archiveHostPrograms(folder: string, cSource: string) {
  const tools = ["cc1", "collect2"].map((name) => printed("gcc", `-print-prog-name=${name}`));
  const programs = [...["perl", "gcc", "as", "ld"].map((name) => `/usr/bin/${name}`), ...tools];
  const libraries = programs.flatMap((program) => pathsIn(printed("ldd", program)));
  const linkInputs = pathsIn(printed("gcc", cSource, "-lm", "-Wl,--trace", "-o", join(folder, "traced")));
  const scripts = LINKER_SCRIPTS.map((name) => printed("gcc", `-print-file-name=${name}`));
  const archive = new CpioArchive();
  for (const path of [
    ...programs,
    ...libraries,
    ...linkInputs.filter((input) => existsSync(input)),
    ...scripts,
  ]) {
    archive.addFile(path, readFileSync(path), EXECUTABLE);
  }
  return archive;
}
