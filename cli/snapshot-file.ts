import { open, realpath, rename, rm, stat } from "node:fs/promises";
import { dirname } from "node:path";
import { UserError } from "../worker/bus/user-error.ts";
import type { SnapshotSink } from "../worker/machine/snapshot/sink.ts";
import { blaming } from "./report.ts";

/** A snapshot holds whatever secrets the guest had in memory. */
const OWNER_ONLY = 0o600;

async function checkTarget(path: string, filesInUse: readonly string[]): Promise<void> {
  const status = await stat(path).catch(() => undefined);
  if (!status) return;
  if (!status.isFile()) throw new UserError(`${path}: is not a regular file`);
  for (const name of filesInUse) {
    const other = await stat(name).catch(() => undefined);
    if (other?.dev === status.dev && other.ino === status.ino) {
      throw new UserError(`${path}: is one of the machine's own files`);
    }
  }
}

async function syncFolder(path: string): Promise<void> {
  const folder = await open(path);
  await folder.sync().finally(() => folder.close());
}

/** Whatever happens, `path` holds either what it did before or all that `produce` wrote. */
export function writeAtomically(
  path: string,
  filesInUse: readonly string[],
  produce: (sink: SnapshotSink) => Promise<void>,
): Promise<void> {
  return blaming(path, async () => {
    await checkTarget(path, filesInUse);
    const target = await realpath(path).catch(() => path);
    const partial = `${target}.${process.pid}.partial`;
    const handle = await open(partial, "wx", OWNER_ONLY);
    try {
      await produce({ write: (bytes) => handle.writeFile(bytes) });
      await handle.sync();
      await handle.close();
      await rename(partial, target);
    } catch (error) {
      await Promise.allSettled([handle.close(), rm(partial)]);
      throw error;
    }
    // Not every system can sync a folder.
    await syncFolder(dirname(target)).catch(() => {});
  });
}
