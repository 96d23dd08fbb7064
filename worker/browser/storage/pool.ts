/** Files that never change once written: firmware, small and unpacked images, snapshots. Machines share them. */

import type { RandomAccessFile } from "../../block/file.ts";
import { UserError } from "../../bus/user-error.ts";
import { writeEntry } from "./copy.ts";
import { refuseWhenFull, withRoom } from "./opfs-file.ts";
import { directoryAt, entriesOf, fileIn, ifPresent, removeFrom } from "./opfs.ts";

const POOL_FOLDER = "pool";

/** Resolves to the new entry. It is swept away unless a record comes to name it. */
export async function addToPool(
  name: string,
  fill: (target: RandomAccessFile) => Promise<void>,
): Promise<string> {
  const pool = await withRoom(name, refuseWhenFull, () => directoryAt([POOL_FOLDER], { create: true }));
  const entry = crypto.randomUUID();
  await writeEntry(pool, entry, name, fill);
  return entry;
}

export async function readFromPool(entry: string, name: string): Promise<File> {
  const file = await ifPresent(directoryAt([POOL_FOLDER]).then((pool) => fileIn(pool, entry)));
  if (!file) {
    throw new UserError(`The saved copy of ${name} is gone from the browser's storage.`);
  }
  return new File([file], name, { lastModified: file.lastModified });
}

export async function sweepPool(needed: ReadonlySet<string>): Promise<void> {
  const pool = await ifPresent(directoryAt([POOL_FOLDER]));
  if (!pool) return;
  for (const { name } of await entriesOf(pool)) {
    if (!needed.has(name)) await removeFrom(pool, name);
  }
}
