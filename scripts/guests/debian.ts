/**
 * Unpacks amd64 packages from the host's APT sources. A private index means that this needs no root and
 * changes nothing in the system. APT checks each download against the signed index.
 */

import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { UserError } from "../../worker/bus/user-error.ts";
import { CACHE_FOLDER } from "../support/paths.ts";
import { isInstalled, outputOf } from "../support/programs.ts";
import { cachedFolder, type UnpackedPackage } from "./cache.ts";

const INDEX_FOLDER = join(CACHE_FOLDER, "apt");
const APT_OPTIONS = [
  "APT::Architecture=amd64",
  "APT::Architectures::=amd64",
  "Acquire::Languages=none",
  "Dir::State::status=/dev/null",
  `Dir::State::lists=${join(INDEX_FOLDER, "lists")}`,
  `Dir::Cache=${join(INDEX_FOLDER, "cache")}`,
].flatMap((option) => ["-o", option]);

let indexIsFresh = false;

/** Debian removes superseded packages, so an index from an earlier run may name files that are gone. */
function refreshIndex(): void {
  if (!isInstalled("apt-get")) {
    throw new UserError("this system has no apt-get to fetch Debian's packages with");
  }
  if (!indexIsFresh) {
    mkdirSync(join(INDEX_FOLDER, "lists", "partial"), { recursive: true });
    mkdirSync(join(INDEX_FOLDER, "cache", "archives", "partial"), { recursive: true });
    outputOf("apt-get", [...APT_OPTIONS, "update"]);
    indexIsFresh = true;
  }
}

/** A kernel's package is named for its version, so it is reached through a metapackage. */
function resolveMetapackage(name: string): string {
  const dependency = /Depends: (linux-image-\S+)/.exec(
    outputOf("apt-cache", [...APT_OPTIONS, "depends", name]),
  );
  if (!dependency) {
    throw new UserError(`this system's APT sources have no ${name}`);
  }
  return dependency[1];
}

function download(name: string, folder: string): void {
  refreshIndex();
  const realName = name.startsWith("linux-image-") ? resolveMetapackage(name) : name;
  console.log(`Fetching ${realName}`);
  outputOf("apt-get", [...APT_OPTIONS, "download", realName], folder);
  const [archive] = readdirSync(folder);
  outputOf("dpkg-deb", ["--raw-extract", archive, "files"], folder);
  rmSync(join(folder, archive));
}

export function debianPackage(name: string, licence: string): UnpackedPackage {
  const folder = join(
    cachedFolder(`deb-${name}`, (draft) => download(name, draft)),
    "files",
  );
  const control = readFileSync(join(folder, "DEBIAN", "control"), "utf8");
  const field = (key: string): string | undefined => new RegExp(`^${key}: (.*)$`, "m").exec(control)?.[1];
  // A signed kernel's source package holds only signatures; Built-Using names the code.
  const sources = [field("Source") ?? name, field("Built-Using")].filter((source) => source !== undefined);
  const origin = {
    package: `Debian: ${field("Package")}`,
    version: field("Version") ?? "",
    licence,
    sourcePackage: sources.join(", "),
  };
  return { folder, origin };
}

/** Unpacks the packages and all that they depend on into one tree, kept under `cacheName`. */
export function debianTree(cacheName: string, names: string[]): string {
  const fill = (draft: string): void => {
    refreshIndex();
    console.error(`Fetching ${names.join(", ")}`);
    const archives = join(draft, "archives");
    mkdirSync(join(archives, "partial"), { recursive: true });
    const where = ["-o", `Dir::Cache::archives=${archives}`, "-o", "Debug::NoLocking=1"];
    const how = ["--download-only", "--no-install-recommends", "--yes"];
    outputOf("apt-get", [...APT_OPTIONS, ...where, "install", ...how, ...names]);
    for (const archive of readdirSync(archives).filter((file) => file.endsWith(".deb"))) {
      outputOf("dpkg-deb", ["--extract", join(archives, archive), "files"], draft);
    }
    rmSync(archives, { recursive: true });
  };
  return join(cachedFolder(cacheName, fill), "files");
}

/** Finds a file that newer releases have moved from `/bin` or `/lib` to below `/usr`. */
export function pathIn({ folder, origin }: UnpackedPackage, path: string): string {
  const found = [join(folder, path), join(folder, "usr", path)].find((candidate) => existsSync(candidate));
  if (found === undefined) {
    throw new UserError(`${origin.package} has no ${path}`);
  }
  return found;
}
