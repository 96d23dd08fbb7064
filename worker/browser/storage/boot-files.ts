/** Finds what a network card could boot in a packed folder. */

import type { FirmwareKind } from "../../block/boot/boot-records.ts";
import { type ProgramKind, recogniseProgram } from "../../block/programs.ts";
import { type CatalogueEntry, ROOT_ID, readCatalogue } from "../../files/stored/catalogue.ts";
import { BlobFile } from "../blob-file.ts";

/** Those nearest the top. */
const MOST_FILES_READ = 200;
/** The preferred first. */
export const BOOT_FILE_KINDS: readonly string[] = [
  "ipxe-script",
  "pxe-image",
  "efi-application",
] satisfies ProgramKind[];

export interface BootFile {
  /** From the folder's top, with slashes. */
  readonly path: string;
  readonly kind: ProgramKind;
  readonly firmware: FirmwareKind;
}

function filesFromTop(entries: readonly CatalogueEntry[]): (CatalogueEntry & { path: string[] })[] {
  const paths = new Map<number, string[]>([[ROOT_ID, []]]);
  for (const { id, parent, name } of entries) paths.set(id, [...paths.get(parent)!, name]);
  return entries
    .filter(({ kind }) => kind === "file")
    .map((entry) => ({ ...entry, path: paths.get(entry.id)! }))
    .toSorted((first, second) => first.path.length - second.path.length);
}

/** Those nearest the top come first. */
export async function findBootFiles(pack: File): Promise<BootFile[]> {
  const { entries = [], end = 0 } = (await readCatalogue(new BlobFile(pack.name, pack))) ?? {};
  const found: BootFile[] = [];
  for (const { name, path, packedAt = 0, size } of filesFromTop(entries).slice(0, MOST_FILES_READ)) {
    const contents = pack.slice(end + packedAt, end + packedAt + size);
    const program = await recogniseProgram(new BlobFile(name, contents));
    if (!program || !BOOT_FILE_KINDS.includes(program.kind)) continue;
    found.push({ path: path.join("/"), kind: program.kind, firmware: program.method?.firmware ?? "uefi" });
  }
  return found;
}
