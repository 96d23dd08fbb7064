/** Files that last as long as a machine: what is unpacked for a link, and the writes of one that is not saved. */

import type { RandomAccessFile } from "../../block/file.ts";
import { MemoryFile } from "../../block/memory-file.ts";
import { ifFreeToSweep, withoutSweeping } from "./locks.ts";
import { OpfsFile, type WhenFull } from "./opfs-file.ts";
import { directoryAt, entriesOf, ifPresent, isDomError } from "./opfs.ts";

const TEMPORARY_FOLDER = "temporary";
/** With less to spare, the storage is not worth starting on. */
const LEAST_ROOM = 2 ** 28;

/** In memory, where the browser lends no storage or has little left. */
export async function createTemporaryFile(name: string, whenFull: WhenFull): Promise<RandomAccessFile> {
  const folder = await directoryAt([TEMPORARY_FOLDER], { create: true }).catch(() => undefined);
  // Someone who only ever opens links meets no other sweep.
  if (folder) await ifFreeToSweep(sweepTemporaryFiles).catch(() => undefined);
  const { quota = 0, usage = 0 } = folder ? await navigator.storage.estimate() : {};
  if (!folder || quota - usage < LEAST_ROOM) return new MemoryFile(name);
  return withoutSweeping(() => OpfsFile.open(folder, crypto.randomUUID(), name, whenFull));
}

/** The browser refuses to remove a file that is open, which spares those in use. */
export async function sweepTemporaryFiles(): Promise<void> {
  const folder = await ifPresent(directoryAt([TEMPORARY_FOLDER]));
  for (const { name } of await entriesOf(folder)) {
    await folder?.removeEntry(name).catch((error: unknown) => {
      if (!isDomError(error, "NoModificationAllowedError")) throw error;
    });
  }
}
