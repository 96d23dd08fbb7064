/** The shared folders that a snapshot holds, each as a pack. It is for the host to open them again. */

import type { RandomAccessFile } from "../../block/file.ts";
import type { JobOptions } from "../../block/progress.ts";
import { sectionOf } from "./description.ts";
import { damaged, RecordReader } from "./records.ts";
import type { Snapshot } from "./snapshot.ts";

export const FOLDER_SECTION = "folder";

/** By the names that its configuration gives them. */
export function heldFolders(snapshot: Snapshot): string[] {
  return snapshot.sections(FOLDER_SECTION).map(({ name }) => name);
}

/** Writes one of `heldFolders` into an empty file. */
export async function extractFolder(
  snapshot: Snapshot,
  name: string,
  target: RandomAccessFile,
  job: JobOptions = {},
): Promise<void> {
  const { file, description } = snapshot;
  const wanted = snapshot.sections(FOLDER_SECTION).find((section) => section.name === name)!;
  const reader = new RecordReader(file, (await snapshot.load()).rest);
  for await (const record of reader.finish(description.sections.indexOf(wanted) + 1)) {
    job.signal?.throwIfAborted();
    if (sectionOf(file, description, record) !== wanted) continue;
    if (record.offset !== target.size) break;
    await target.write(record.offset, record.bytes());
    job.onProgress?.(target.size, wanted.size);
  }
  if (target.size !== wanted.size) throw damaged(file, `part of its copy of ${name} is missing`);
  await target.flush();
}
