/** Disks that are written out for the browser to download. */

import { type ExportChunk, type ExportFormat, exportDisk } from "../../block/export.ts";
import type { JobOptions } from "../../block/progress.ts";
import { MIB } from "../../bus/layout.ts";
import type { MachinePlan } from "../protocol.ts";
import { writeEntry } from "./copy.ts";
import { directoryAt, entriesOf, fileIn, ifPresent, removeFrom } from "./opfs.ts";
import { withSavedDisk } from "./saved-disk.ts";

const DOWNLOADS_FOLDER = "downloads";
/** A page is not told when a download has ended. */
const LIFETIME_MILLISECONDS = 60 * 60 * 1000;
const ZEROS_SIZE = 16 * MIB;

/** A run of zeros, and then one of data. */
interface Stretch {
  readonly gap: number;
  length: number;
}

/** Every gap is made of the same blob, so it takes neither memory nor storage. */
function withGaps(data: Blob, stretches: readonly Stretch[]): Blob {
  const zeros = new Blob([new Uint8Array(ZEROS_SIZE)]);
  const pieces: Blob[] = [];
  let position = 0;
  for (const { gap, length } of stretches) {
    for (let left = gap; left > 0; left -= ZEROS_SIZE) pieces.push(zeros.slice(0, left));
    pieces.push(data.slice(position, position + length));
    position += length;
  }
  return new Blob(pieces);
}

async function collect(name: string, chunks: AsyncIterable<ExportChunk>): Promise<Blob> {
  const folder = await directoryAt([DOWNLOADS_FOLDER], { create: true });
  const entry = crypto.randomUUID();
  const stretches: Stretch[] = [];
  try {
    await writeEntry(folder, entry, name, async (target) => {
      let end = 0;
      for await (const { offset, bytes } of chunks) {
        const last = stretches.at(-1);
        if (last && offset === end) last.length += bytes.length;
        else stretches.push({ gap: offset - end, length: bytes.length });
        end = offset + bytes.length;
        await target.write(target.size, bytes);
      }
    });
  } catch (error) {
    await removeFrom(folder, entry);
    throw error;
  }
  return withGaps(await fileIn(folder, entry), stretches);
}

export function exportSavedDisk(
  plan: MachinePlan,
  key: string,
  format: ExportFormat,
  job: JobOptions,
): Promise<Blob> {
  return withSavedDisk(plan, key, (disk) => collect(key, exportDisk(disk, format, job)));
}

export async function sweepDownloads(): Promise<void> {
  const folder = await ifPresent(directoryAt([DOWNLOADS_FOLDER]));
  if (!folder) return;
  for (const { name } of await entriesOf(folder)) {
    const { lastModified } = await fileIn(folder, name);
    if (Date.now() - lastModified > LIFETIME_MILLISECONDS) await removeFrom(folder, name);
  }
}
