/** Finds what a network card could boot in a packed folder. */

import type { FirmwareKind } from "../../block/boot/boot-records.ts";
import { type ProgramKind, recogniseProgram } from "../../block/programs.ts";
import { type CatalogueEntry, ROOT_ID, readCatalogue } from "../../files/stored/catalogue.ts";
import { BlobFile } from "../blob-file.ts";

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

/** Paths are made for those few alone, as all the paths of a deep folder would fill the memory. */
function filesNearestTop(entries: readonly CatalogueEntry[]): (CatalogueEntry & { path: string[] })[] {
  const byId = new Map(entries.map((entry) => [entry.id, entry]));
  const depths = new Map([[ROOT_ID, 0]]);
  for (const { id, parent } of entries) depths.set(id, depths.get(parent)! + 1);
  function pathOf(id: number): string[] {
    const path: string[] = [];
    for (let entry = byId.get(id); entry; entry = byId.get(entry.parent)) path.push(entry.name);
    return path.toReversed();
  }
  return entries
    .filter(({ kind }) => kind === "file")
    .toSorted((first, second) => depths.get(first.id)! - depths.get(second.id)!)
    .slice(0, MOST_FILES_READ)
    .map((entry) => ({ ...entry, path: pathOf(entry.id) }));
}

/** Those nearest the top come first. */
export async function findBootFiles(pack: File): Promise<BootFile[]> {
  const { entries = [], end = 0 } = (await readCatalogue(new BlobFile(pack.name, pack))) ?? {};
  const found: BootFile[] = [];
  for (const { name, path, packedAt = 0, size } of filesNearestTop(entries)) {
    const contents = pack.slice(end + packedAt, end + packedAt + size);
    const program = await recogniseProgram(new BlobFile(name, contents));
    if (!program || !BOOT_FILE_KINDS.includes(program.kind)) continue;
    found.push({ path: path.join("/"), kind: program.kind, firmware: program.method?.firmware ?? "uefi" });
  }
  return found;
}
