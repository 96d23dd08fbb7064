/** Assembles many small programs with one run of the GNU assembler. */

import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const LENGTH_SIZE = 4;

/** Sources are in Intel syntax, must not share labels, and can refer to labels only by their distances. */
export function assemble(sources: readonly string[]): Uint8Array[] {
  const framed = sources.map((source) => `.long 2f - 1f\n1:\n${source}\n2:\n`);
  const folder = mkdtempSync(join(tmpdir(), "firmament-"));
  try {
    const file = join(folder, "programs");
    execFileSync("as", ["--64", "-o", file], { input: `.intel_syntax noprefix\n${framed.join("")}` });
    execFileSync("objcopy", ["-O", "binary", "-j", ".text", file]);
    let rest = readFileSync(file);
    return sources.map(() => {
      const end = LENGTH_SIZE + rest.readUint32LE();
      const bytes = rest.subarray(LENGTH_SIZE, end);
      rest = rest.subarray(end);
      return bytes;
    });
  } finally {
    rmSync(folder, { recursive: true });
  }
}
