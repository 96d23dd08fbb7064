import { UserError } from "../../worker/bus/user-error.ts";

export interface ZipEntry {
  readonly path: string;
  /** A string is the URL to fetch it from. */
  readonly content: Blob | string;
  /** Of what a URL holds, if known. It serves the progress alone. */
  readonly size?: number;
}

export interface ZipJob {
  readonly signal: AbortSignal;
  readonly onProgress: (done: number, total: number) => void;
}

export async function fetchForZip(url: string): Promise<Response> {
  const response = await fetch(url).catch(() => undefined);
  if (!response?.ok) {
    const reason = response ? `the server answered ${response.status}` : "the server can't be reached";
    throw new UserError(`${url} could not be downloaded: ${reason}.`);
  }
  return response;
}

function sizeOf({ content, size = 0 }: ZipEntry): number {
  return typeof content === "string" ? size : content.size;
}

async function writeZip(entries: readonly ZipEntry[], target: WritableStream, job: ZipJob): Promise<void> {
  const { BlobReader, ZipWriter } = await import("@zip.js/zip.js/lib/zip-core-native.js");
  // The browser's own compressor does the work, and makes little of a disk's unused space.
  const writer = new ZipWriter(target, { useWebWorkers: false, signal: job.signal });
  const total = entries.reduce((sum, entry) => sum + sizeOf(entry), 0);
  let done = 0;
  for (const entry of entries) {
    const { path, content } = entry;
    const blob = typeof content === "string" ? await (await fetchForZip(content)).blob() : content;
    const before = done;
    const onprogress = (progress: number): undefined => {
      job.onProgress(before + Math.min(progress, sizeOf(entry)), total);
    };
    await writer.add(path, new BlobReader(blob), { onprogress }).catch((cause: unknown) => {
      job.signal.throwIfAborted();
      throw new UserError(`${path} could not be packed: its file has changed, or storage is full.`, {
        cause,
      });
    });
    done += sizeOf(entry);
  }
  await writer.close();
}

/** Streams into a blob, which the browser moves to disk as it grows. No file is ever in memory whole. */
export async function zip(entries: readonly ZipEntry[], job: ZipJob): Promise<Blob> {
  let pipe!: TransformStreamDefaultController;
  const { readable, writable } = new TransformStream({
    start: (controller): void => void (pipe = controller),
  });
  const archive = new Response(readable, { headers: { "Content-Type": "application/zip" } }).blob();
  archive.catch(() => undefined);
  try {
    await writeZip(entries, writable, job);
  } catch (error) {
    pipe.error(error);
    throw error;
  }
  return archive;
}
