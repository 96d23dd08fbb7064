/** A folder as one file, which can then be saved, linked to and exported as any other. */

import { DEFAULT_MODE, type FolderPath } from "../folder.ts";
import { type CatalogueEntry, encodeCatalogue, ROOT_ID } from "./catalogue.ts";

export interface Packable {
  readonly size: number;
  readonly lastModified: number;
}

/** Browsers don't tell which files are programs, so all of them may be run. */
export const BROUGHT_FILE_MODE = 0o755;

/** The pack is `head`, then each of `files`. An item without a file is a directory. Order does not matter. */
export function layOutPack<Content extends Packable>(
  items: readonly { readonly path: FolderPath; readonly file?: Content }[],
): { head: Uint8Array<ArrayBuffer>; files: Content[]; modified: number } {
  const modified = items.reduce((latest, { file }) => Math.max(latest, file?.lastModified ?? 0), 0);
  const entries: CatalogueEntry[] = [];
  const files: Content[] = [];
  const directories = new Map([["", ROOT_ID]]);
  let packedAt = 0;

  function add(path: FolderPath, details: Omit<CatalogueEntry, "id" | "parent" | "name">): number {
    const parent = directoryAt(path.slice(0, -1));
    const id = ROOT_ID + 1 + entries.length;
    entries.push({ id, parent, name: path.at(-1)!, ...details });
    return id;
  }

  function directoryAt(path: FolderPath): number {
    const id =
      directories.get(path.join("/")) ??
      add(path, { kind: "directory", mode: DEFAULT_MODE.directory, modified, size: 0 });
    directories.set(path.join("/"), id);
    return id;
  }

  for (const { path, file } of items.toSorted((left, right) =>
    left.path.join("\0") < right.path.join("\0") ? -1 : 1,
  )) {
    if (!file) {
      directoryAt(path);
      continue;
    }
    add(path, {
      kind: "file",
      mode: BROUGHT_FILE_MODE,
      modified: file.lastModified,
      size: file.size,
      packedAt,
    });
    files.push(file);
    packedAt += file.size;
  }
  return { head: encodeCatalogue({ revision: 0, entries }), files, modified };
}
