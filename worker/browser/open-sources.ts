import type { RandomAccessFile } from "../block/file.ts";
import { MemoryFile } from "../block/memory-file.ts";
import { BlobFile } from "./blob-file.ts";
import { download } from "./download.ts";
import type { DownloadProgress, FileSource } from "./protocol.ts";
import { Throttle } from "./throttle.ts";

const PROGRESS_MILLISECONDS = 50;

/** Makes a read-only file of each source. Downloads run side by side. */
export async function openSources(
  sources: ReadonlyMap<string, FileSource>,
  onProgress: (downloads: DownloadProgress[]) => void,
): Promise<Map<string, RandomAccessFile>> {
  const downloads = new Map<string, DownloadProgress>();
  const progress = new Throttle(PROGRESS_MILLISECONDS, () => onProgress([...downloads.values()]));

  async function open(name: string, source: FileSource): Promise<RandomAccessFile> {
    if (source.type === "local") {
      return new BlobFile(source.file.name, source.file);
    }
    if (source.type === "remote") {
      return new BlobFile(name, await (await fetch(source.url)).blob());
    }
    const report = (received: number): void => {
      downloads.set(name, { name, received, size: source.size });
      progress.request();
    };
    report(0);
    return new MemoryFile(name, await download(name, source, report), { writable: false });
  }

  const opening = [...sources].map(async ([name, source]) => [name, await open(name, source)] as const);
  const files = new Map(await Promise.all(opening));
  progress.flush();
  return files;
}
