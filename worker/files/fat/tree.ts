/** A folder's entries, as they were when the disk was made. */

import { UserError } from "../../bus/user-error.ts";
import { type Attributes, codeOf, type Folder, type FolderPath, statIfPresent } from "../folder.ts";
import { directorySize, type FatEntry } from "./directory.ts";
import { fatNames } from "./names.ts";

const LARGEST_FILE = 2 ** 32 - 1;
const LARGEST_DIRECTORY = 2 ** 21;
const MOST_ENTRIES = 250_000;

function refusal(folder: Folder, path: FolderPath, cause: string): UserError {
  return new UserError(`${[folder.name, ...path].join("/")} can't be on a FAT disk: ${cause}`);
}

/** FAT has no symbolic links, and following one could lead out of the folder, so they are left out. */
async function childrenOf(folder: Folder, path: FolderPath): Promise<Map<string, Attributes>> {
  const children = new Map<string, Attributes>();
  try {
    for (const name of (await folder.list(path)).toSorted()) {
      const attributes = await statIfPresent(folder, [...path, name]);
      if (attributes && attributes.kind !== "link") children.set(name, attributes);
    }
  } catch (error) {
    throw refusal(folder, path, `it can't be read (${codeOf(error)})`);
  }
  return children;
}

/** Every entry, from the root on, breadth first. */
export async function readTree(folder: Folder): Promise<FatEntry[]> {
  const entries: FatEntry[] = [
    { path: [], name: { short: "" }, size: 0, modified: 0, cluster: 0, children: [] },
  ];
  for (const parent of entries) {
    if (!parent.children) continue;
    const children = await childrenOf(folder, parent.path);
    const names = fatNames([...children.keys()]);
    for (const [index, [name, { kind, size, modified }]] of [...children].entries()) {
      const path = [...parent.path, name];
      if (size > LARGEST_FILE) throw refusal(folder, path, "a file must be smaller than 4 GiB");
      const entry = { path, name: names[index], size, modified, cluster: 0, parent };
      const child = kind === "directory" ? { ...entry, children: [] } : entry;
      parent.children.push(child);
      entries.push(child);
    }
    parent.size = directorySize(parent);
    if (parent.size > LARGEST_DIRECTORY) throw refusal(folder, parent.path, "it has too many entries");
    if (entries.length > MOST_ENTRIES) throw refusal(folder, [], `it holds over ${MOST_ENTRIES} files`);
  }
  return entries;
}
