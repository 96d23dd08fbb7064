import type { RandomAccessFile } from "../block/file.ts";
import { MemoryFile } from "../block/memory-file.ts";
import { ReadAheadBlobFile } from "./blob-file.ts";
import { download } from "./download.ts";
import { openRemoteFile } from "./http/remote-file.ts";
import type { DownloadProgress, FileSource } from "./protocol.ts";
import { Throttle } from "./throttle.ts";

const PROGRESS_MILLISECONDS = 50;

/** Makes a read-only file of each source. Downloads run side by side. An empty warning withdraws the last. */
export async function openSources(
  sources: ReadonlyMap<string, FileSource>,
  onProgress: (downloads: DownloadProgress[]) => void,
  onWarning?: (message: string) => void,
): Promise<Map<string, RandomAccessFile>> {
  const downloads = new Map<string, DownloadProgress>();
  const progress = new Throttle(PROGRESS_MILLISECONDS, () => onProgress([...downloads.values()]));

  async function open(name: string, source: FileSource): Promise<RandomAccessFile> {
    if (source.type === "local") {
      return new ReadAheadBlobFile(source.file.name, source.file);
    }
    const report = (received: number, size: number): void => {
      downloads.set(name, { name, received, size });
      progress.request();
    };
    if (source.type === "remote") {
      return openRemoteFile(name, source.url, {
        onDownload: report,
        onConnection: (isLost) =>
          onWarning?.(isLost ? `The connection to ${name} is lost. Trying again.` : ""),
      });
    }
    report(0, source.size);
    const bytes = await download(name, source, (received) => report(received, source.size));
    return new MemoryFile(name, bytes, { writable: false });
  }

  const opening = [...sources].map(async ([name, source]) => [name, await open(name, source)] as const);
  const files = new Map(await Promise.all(opening));
  progress.flush();
  return files;
}
