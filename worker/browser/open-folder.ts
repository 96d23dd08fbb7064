/** Finds what a shared folder holds: as it was brought or as a snapshot has it, with the changes since. */

import type { RandomAccessFile } from "../block/file.ts";
import { UserError } from "../bus/user-error.ts";
import type { Folder } from "../files/folder.ts";
import { openStoredFolder } from "../files/stored/stored-folder.ts";
import { extractFolder, heldFolders } from "../machine/snapshot/folders.ts";
import type { Snapshot } from "../machine/snapshot/snapshot.ts";
import type { LooseFiles } from "./loose-files.ts";
import type { Preparation } from "./protocol.ts";
import type { KeptWrites } from "./storage/kept-writes.ts";
import type { WhenFull } from "./storage/opfs-file.ts";
import { createTemporaryFile } from "./storage/temporary.ts";

/** In a folder's store: the pack from a snapshot, which takes the place of the one that was brought. */
const RESTORED_PACK = "pack";

export interface FolderOrigins {
  readonly files: LooseFiles;
  readonly writes?: KeptWrites;
  /** The one that is being restored. */
  readonly snapshot?: Snapshot;
  readonly whenFull: WhenFull;
  readonly report: (preparation: Preparation) => void;
}

export function broughtPack(files: LooseFiles, name: string): RandomAccessFile {
  const pack = files.get(name);
  if (!pack) {
    throw new UserError(`The folder ${name} is missing. Bring it together with the machine's other files.`);
  }
  return pack;
}

export async function openSharedFolder(name: string, origins: FolderOrigins): Promise<Folder> {
  const { files, writes, snapshot, whenFull, report } = origins;
  const isRestored = snapshot !== undefined && heldFolders(snapshot).includes(name);
  const store = await writes?.openStore(name, { isRestored });
  if (isRestored) {
    const pack = await (store?.open(RESTORED_PACK) ?? createTemporaryFile(name, whenFull));
    await extractFolder(snapshot, name, pack, {
      onProgress: (done, total) => report({ title: "Restoring", name, done, total }),
    });
    return openStoredFolder(pack, store);
  }
  const wasRestored = store && (await store.list()).includes(RESTORED_PACK);
  return openStoredFolder(wasRestored ? await store.open(RESTORED_PACK) : broughtPack(files, name), store);
}
