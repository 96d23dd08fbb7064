import type { RandomAccessFile } from "../../block/file.ts";
import type { JobOptions } from "../../block/progress.ts";
import { BlobFile } from "../blob-file.ts";
import { OpfsFile } from "./opfs-file.ts";
import { bytesUnder, type Directory, entriesOf } from "./opfs.ts";
import type { Pace } from "./protocol.ts";

/** Other processes of the browser do as much work again for each piece. */
const REST_PER_WORK = 8;
/** A step that takes long has waited for a slow disk. */
const LONGEST_REST_MILLISECONDS = 20;

/** Creates a file, lets `fill` write it, and makes it durable. */
export async function writeEntry(
  directory: Directory,
  entry: string,
  name: string,
  fill: (target: RandomAccessFile) => Promise<void>,
): Promise<void> {
  const target = await OpfsFile.open(directory, entry, name);
  try {
    await fill(target);
    await target.flush();
  } finally {
    await target.close();
  }
}

function restBetweenSteps(): () => Promise<void> {
  let wokeAt = performance.now();
  return async () => {
    const worked = performance.now() - wokeAt;
    await new Promise((resolve) =>
      setTimeout(resolve, Math.min(worked * REST_PER_WORK, LONGEST_REST_MILLISECONDS)),
    );
    wokeAt = performance.now();
  };
}

export async function copyFile(
  file: File,
  target: RandomAccessFile,
  job: JobOptions = {},
  pace: Pace = "full speed",
): Promise<void> {
  const rest = pace === "leisurely" ? restBetweenSteps() : undefined;
  let copied = 0;
  for await (const piece of new BlobFile(file.name, file).stream(0, file.size)) {
    job.signal?.throwIfAborted();
    await target.write(copied, piece);
    copied += piece.length;
    job.onProgress?.(copied, file.size);
    await rest?.();
  }
}

/** Reports several copies, one after the other, as one job of `total` bytes. */
function copier(total: number, job: JobOptions): (file: File, target: RandomAccessFile) => Promise<void> {
  let copied = 0;
  return async (file, target) => {
    await copyFile(file, target, { ...job, onProgress: (done) => job.onProgress?.(copied + done, total) });
    copied += file.size;
  };
}

/** Copies all that is in `source`, except the entries at its top that are `leftOut`. */
export async function copyTree(
  source: Directory,
  target: Directory,
  { name, leftOut }: { name: string; leftOut: readonly string[] },
  job: JobOptions,
): Promise<void> {
  const copy = copier(await bytesUnder(source), job);
  async function copyEntries(from: Directory, to: Directory): Promise<void> {
    for (const entry of await entriesOf(from)) {
      if (entry.kind === "directory") {
        await copyEntries(entry, await to.getDirectoryHandle(entry.name, { create: true }));
      } else if (from !== source || !leftOut.includes(entry.name)) {
        const file = await entry.getFile();
        await writeEntry(to, entry.name, name, (copied) => copy(file, copied));
      }
    }
  }
  await copyEntries(source, target);
}
