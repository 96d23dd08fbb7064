/** Gets the programs that the tests compare against or run in: installs them as root, else says how to. */

import { UserError } from "../worker/bus/user-error.ts";
import { isInstalled, outputOf, run, script } from "./support/programs.ts";

function provides(program: string): () => boolean {
  return () => isInstalled(program);
}

/** GCC echoes the bare name of a file that it cannot find. */
function hasCLibrary(): boolean {
  return isInstalled("gcc") && outputOf("gcc", ["-print-file-name=crt1.o"]).startsWith("/");
}

/** By Debian's package names. */
const PACKAGES: Record<string, () => boolean> = {
  "acpica-tools": provides("iasl"),
  binutils: provides("ld"),
  chromium: provides("chromium"),
  cpio: provides("cpio"),
  dosfstools: () => isInstalled("fsck.fat") || isInstalled("/sbin/fsck.fat"),
  "firefox-esr": provides("firefox-esr"),
  gcc: provides("gcc"),
  gdb: provides("gdb"),
  "libc6-dev": hasCLibrary,
  mtools: provides("mformat"),
  openssl: provides("openssl"),
  perl: provides("perl"),
  "qemu-utils": provides("qemu-img"),
  tshark: provides("tshark"),
  unzip: provides("unzip"),
  "xz-utils": provides("xz"),
  zip: provides("zip"),
  zstd: provides("zstd"),
};

await script(() => {
  const missing = Object.keys(PACKAGES).filter((name) => !PACKAGES[name]());
  if (missing.length === 0) {
    return;
  }
  const install = ["install", "--yes", "--no-install-recommends", ...missing];
  if (process.getuid?.() !== 0 || !isInstalled("apt-get")) {
    throw new UserError(
      `The tests need system packages that are missing. On Debian:\n  sudo apt-get ${install.join(" ")}`,
    );
  }
  process.env.DEBIAN_FRONTEND = "noninteractive";
  run("apt-get", ["update"]);
  run("apt-get", install);
});
