/** The benchmark's guests: the Linux demo's userland with a bare shell, alone or with Debian's programs. */

import { generateKeyPairSync } from "node:crypto";
import { existsSync, readdirSync, readFileSync, renameSync, statSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { cachedFolder, sha256 } from "../scripts/guests/cache.ts";
import { CpioArchive } from "../scripts/guests/cpio.ts";
import { debianTree } from "../scripts/guests/debian.ts";
import { CACHE_FOLDER, GUESTS_FOLDER, PROJECT_ROOT } from "../scripts/support/paths.ts";
import { UserError } from "../worker/bus/user-error.ts";

const PACKAGES = [
  "gcc",
  "zlib1g-dev",
  "perl-base",
  "python3-minimal",
  "sqlite3",
  "xz-utils",
  "zstd",
  "openssl",
  "lame",
  "luajit",
];
const PROGRAMS = ["perl", "python3", "sqlite3", "xz", "zstd", "openssl", "lame", "luajit"];
/** What the programs read besides their libraries. */
const DATA_FILES = [
  /^usr\/lib\/python3\.\d+\/.*\.(py|so)$/,
  /^usr\/lib\/x86_64-linux-gnu\/perl-base\/.*\.pm$/,
  /^usr\/lib\/gcc\/x86_64-linux-gnu\/\d+\/include\/(std|limits|syslimits|float)[^/]*$/,
  /^usr\/include\/(?!linux\/(?!errno|limits|falloc|close_range)).*\.h$/,
];
const COMPILER = /^usr\/lib(exec)?\/gcc\/x86_64-linux-gnu\/\d+\/cc1$/;
const C_SOURCES = /^usr\/share\/doc\/zlib1g-dev\/examples\/[^/]+\.[ch]$/;
const LIBRARY_FOLDERS = ["usr/lib/x86_64-linux-gnu", "lib/x86_64-linux-gnu"];
const LOADER = "ld-linux-x86-64.so.2";
const SCRIPTS_FOLDER = join(PROJECT_ROOT, "bench", "guest");
const EXECUTABLE = 0o755;
const RSA_BITS = 4096;

export const READY = "@@ready";

const INIT = `#!/bin/busybox sh
/bin/busybox --install -s /bin
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs devtmpfs /dev
dmesg -n 1
modprobe -qa virtio_pci virtio_blk 2>/dev/null
stty -echo
echo ${READY}
PS1= exec sh
`;

/** A directory tree unpacked from packages, and the archive that takes files from it. */
class Packer {
  readonly archive = new CpioArchive();
  private readonly libraries = new Set<string>();
  private readonly files: string[];

  constructor(private readonly tree: string) {
    this.files = readdirSync(tree, { recursive: true, encoding: "utf8" }).toSorted();
  }

  matching(pattern: RegExp): string[] {
    const isFile = (path: string): boolean =>
      statSync(join(this.tree, path), { throwIfNoEntry: false })?.isFile() ?? false;
    return this.files.filter((path) => pattern.test(path) && isFile(path));
  }

  addFile(path: string, guestPath = path): void {
    this.archive.addFile(guestPath, readFileSync(join(this.tree, path)));
  }

  /** An ELF file names the libraries that it needs in its string table. */
  addProgram(path: string, guestPath = path): void {
    const bytes = readFileSync(join(this.tree, path));
    this.archive.addFile(guestPath, bytes, EXECUTABLE);
    for (const [name] of bytes.toString("latin1").matchAll(/(?<=\0)(lib|ld-)[\w+.-]+\.so[\d.]+(?=\0)/g)) {
      this.addLibrary(name);
    }
  }

  private addLibrary(name: string): void {
    const paths = LIBRARY_FOLDERS.map((folder) => join(folder, name));
    const path = paths.find((candidate) => existsSync(join(this.tree, candidate)));
    if (path !== undefined && !this.libraries.has(name)) {
      this.libraries.add(name);
      this.addProgram(path, paths[0]);
    }
  }
}

function rsaKey(): Buffer {
  const folder = cachedFolder("bench-key", (draft) => {
    const { privateKey } = generateKeyPairSync("rsa", { modulusLength: RSA_BITS });
    writeFileSync(join(draft, "key.pem"), privateKey.export({ type: "pkcs8", format: "pem" }));
  });
  return readFileSync(join(folder, "key.pem"));
}

function packPrograms(): Uint8Array {
  const selection = sha256(Buffer.from(PACKAGES.join())).slice(0, 16);
  const packer = new Packer(debianTree(`bench-debian-${selection}`, PACKAGES));
  for (const name of PROGRAMS) {
    packer.addProgram(`usr/bin/${name}`);
  }
  packer.addProgram(packer.matching(COMPILER)[0], "usr/bin/cc1");
  for (const path of DATA_FILES.flatMap((pattern) => packer.matching(pattern))) {
    packer.addFile(path);
  }
  for (const path of packer.matching(C_SOURCES)) {
    packer.addFile(path, `bench/c/${basename(path)}`);
  }
  for (const name of readdirSync(SCRIPTS_FOLDER)) {
    packer.archive.addFile(`bench/${name}`, readFileSync(join(SCRIPTS_FOLDER, name)));
  }
  packer.archive.addFile("bench/key.pem", rsaKey());
  packer.archive.addLink(`lib64/${LOADER}`, `/${LIBRARY_FOLDERS[0]}/${LOADER}`);
  return packer.archive.toBytes();
}

/** Linux unpacks archives one after another, and a later file replaces an earlier one. */
function writeInitrd(name: string, additions: Uint8Array[]): string {
  const demo = join(GUESTS_FOLDER, "initrd.cpio");
  if (!existsSync(demo)) {
    throw new UserError("the benchmark needs the Linux demo, which `npm run guests` fetches on Debian");
  }
  const init = new CpioArchive();
  init.addFile("init", INIT, EXECUTABLE);
  const path = join(CACHE_FOLDER, name);
  writeFileSync(`${path}.draft`, Buffer.concat([readFileSync(demo), init.toBytes(), ...additions]));
  renameSync(`${path}.draft`, path);
  return path;
}

export function shellInitrd(): string {
  return writeInitrd("bench-shell.cpio", []);
}

export function programsInitrd(): string {
  return writeInitrd("bench-programs.cpio", [packPrograms()]);
}
