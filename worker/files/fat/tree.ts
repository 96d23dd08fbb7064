/** A folder's entries, as they were when the disk was made. */

import { UserError } from "../../bus/user-error.ts";
import {
  type Attributes,
  codeOf,
  DEEPEST_PATH,
  type Folder,
  type FolderPath,
  statIfPresent,
} from "../folder.ts";
import { directorySize, type FatEntry, SLOT_SIZE } from "./directory.ts";
import { fatNames } from "./names.ts";

const LARGEST_FILE = 2 ** 32 - 1;
const MOST_SLOTS = 65_536;
const MOST_ENTRIES = 250_000;
const CROWDED = `its names need over ${MOST_SLOTS} directory slots`;

function refusal(folder: Folder, path: FolderPath, cause: string): UserError {
  return new UserError(`${[folder.name, ...path].join("/")} can't be on a FAT disk: ${cause}`);
}

export function pathOf(entry: FatEntry): FolderPath {
  const path: string[] = [];
  for (let at = entry; at.parent; at = at.parent) path.push(at.nameInFolder);
  return path.toReversed();
}

/** FAT has no symbolic links, and following one could lead out of the folder, so they are left out. */
async function childrenOf(folder: Folder, path: FolderPath): Promise<Map<string, Attributes>> {
  const children = new Map<string, Attributes>();
  try {
    for (const name of (await folder.list(path)).toSorted()) {
      const attributes = await statIfPresent(folder, [...path, name]);
      if (attributes && attributes.kind !== "link") children.set(name, attributes);
      if (children.size > MOST_SLOTS) break;
    }
  } catch (error) {
    throw refusal(folder, path, `it can't be read (${codeOf(error)})`);
  }
  if (children.size > MOST_SLOTS) throw refusal(folder, path, CROWDED);
  return children;
}

async function readDirectory(folder: Folder, parent: FatEntry): Promise<FatEntry[]> {
  const path = pathOf(parent);
  if (path.length > DEEPEST_PATH) throw refusal(folder, [], `it is over ${DEEPEST_PATH} levels deep`);
  const children = await childrenOf(folder, path);
  const names = fatNames([...children.keys()]);
  return [...children].map(([nameInFolder, { kind, size, modified }], index) => {
    if (size > LARGEST_FILE)
      throw refusal(folder, [...path, nameInFolder], "a file must be smaller than 4 GiB");
    const entry = { nameInFolder, name: names[index], size, modified, cluster: 0, parent };
    return kind === "directory" ? { ...entry, children: [] } : entry;
  });
}

/** Every entry, from the root on, breadth first. */
export async function readTree(folder: Folder): Promise<FatEntry[]> {
  const entries: FatEntry[] = [
    { nameInFolder: "", name: { short: "" }, size: 0, modified: 0, cluster: 0, children: [] },
  ];
  for (const parent of entries) {
    if (!parent.children) continue;
    for (const child of await readDirectory(folder, parent)) {
      parent.children.push(child);
      entries.push(child);
    }
    parent.size = directorySize(parent);
    if (parent.size > MOST_SLOTS * SLOT_SIZE) throw refusal(folder, pathOf(parent), CROWDED);
    const countBelowRoot = entries.length - 1;
    if (countBelowRoot > MOST_ENTRIES) throw refusal(folder, [], `it holds over ${MOST_ENTRIES} files`);
  }
  return entries;
}
