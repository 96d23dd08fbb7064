/** What the user dropped or chose, as files and folders. */

import type { FolderContents, FolderItem } from "../../worker/browser/protocol.ts";
import { UserError } from "../../worker/bus/user-error.ts";

export interface BroughtFolder {
  readonly name: string;
  readonly contents: FolderContents;
}

export interface Brought {
  readonly files: readonly File[];
  readonly folders: readonly BroughtFolder[];
}

async function childrenOf(directory: FileSystemDirectoryEntry): Promise<FileSystemEntry[]> {
  const reader = directory.createReader();
  const children: FileSystemEntry[] = [];
  for (;;) {
    const batch = await new Promise<FileSystemEntry[]>((resolve, reject) =>
      reader.readEntries(resolve, reject),
    );
    if (batch.length === 0) return children;
    children.push(...batch);
  }
}

async function itemsUnder(
  directory: FileSystemDirectoryEntry,
  parent: readonly string[],
): Promise<FolderItem[]> {
  const itemsOf = async (child: FileSystemEntry): Promise<FolderItem[]> => {
    const path = [...parent, child.name];
    if (child.isDirectory) {
      return [{ path }, ...(await itemsUnder(child as FileSystemDirectoryEntry, path))];
    }
    const file = await new Promise<File>((resolve, reject) =>
      (child as FileSystemFileEntry).file(resolve, reject),
    );
    return [{ path, file }];
  };
  return (await Promise.all((await childrenOf(directory)).map(itemsOf))).flat();
}

async function readFolder(directory: FileSystemDirectoryEntry): Promise<BroughtFolder> {
  try {
    return { name: directory.name, contents: await itemsUnder(directory, []) };
  } catch (cause) {
    throw new UserError(`The folder ${directory.name} can't be read.`, { cause });
  }
}

/** Must be called during the drop event, after which the browser empties `transfer`. */
export async function broughtByDrop(transfer: DataTransfer): Promise<Brought> {
  const files: File[] = [];
  const folders: Promise<BroughtFolder>[] = [];
  for (const item of transfer.items) {
    const entry = item.webkitGetAsEntry();
    const file = item.getAsFile();
    if (entry?.isDirectory) folders.push(readFolder(entry as FileSystemDirectoryEntry));
    else if (file) files.push(file);
  }
  return { files, folders: await Promise.all(folders) };
}

/** A chooser of folders gives their files, each with a path that starts with the folder's name. */
export function broughtByChoice(chosen: readonly File[]): Brought {
  const files: File[] = [];
  const folders = new Map<string, FolderItem[]>();
  for (const file of chosen) {
    const [name, ...path] = (file.webkitRelativePath ?? "").split("/");
    if (path.length === 0) files.push(file);
    else if (folders.has(name)) folders.get(name)?.push({ path, file });
    else folders.set(name, [{ path, file }]);
  }
  return { files, folders: [...folders].map(([name, contents]) => ({ name, contents })) };
}

/** Everything that was brought, as the contents of one folder. */
export function contentsOf({ files, folders }: Brought): FolderContents {
  return [
    ...files.map((file) => ({ path: [file.name], file })),
    ...folders.flatMap(({ name, contents }) => [
      { path: [name] },
      ...contents.map((item) => ({ ...item, path: [name, ...item.path] })),
    ]),
  ];
}
