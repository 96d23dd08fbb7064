import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const SOURCE = fileURLToPath(new URL("../programs/multiboot.s", import.meta.url));
const LINKER_FLAGS = {
  // This puts the ELF headers in a segment just below 1 MiB, where a loader can't write.
  ELF: ["-Ttext", "0x100000"],
  ADDRESSES: ["-N", "-Ttext", "0x100000", "--oformat", "binary"],
  PVH: ["-Ttext-segment", "0x100000"],
};

/** Builds `multiboot.s` in `folder`, and returns its path. */
export function hobbyKernel(folder: string, kind: keyof typeof LINKER_FLAGS = "ELF") {
  const kernel = join(folder, "kernel");
  execFileSync("as", ["--32", "--defsym", `${kind}=1`, SOURCE, "-o", `${kernel}.o`]);
  execFileSync("ld", ["-m", "elf_i386", ...LINKER_FLAGS[kind], `${kernel}.o`, "-o", kernel], {
    stdio: "pipe",
  });
  return kernel;
}
