import { messageOf, UserError } from "../bus/user-error.ts";
import { TransientError } from "./http/request.ts";
import type { DownloadSource } from "./protocol.ts";
import { sha256 } from "./sha256.ts";

const WRONG_FILE = "the server's copy is damaged or is not the one that this page lists";

/**
 * Guest files keep their names from one build to the next, so a cached copy must be revalidated. A second
 * attempt goes past the cache, where an abandoned download of the same file can take this one with it.
 */
const CACHE_MODES = ["no-cache", "reload", "reload"] as const;

type ProgressListener = (received: number) => void;

async function request(
  url: string,
  cache: (typeof CACHE_MODES)[number],
): Promise<ReadableStream<Uint8Array>> {
  const response = await fetch(url, { cache }).catch(() => {
    throw new Error("the server can't be reached");
  });
  if (!response.ok || !response.body) {
    throw new Error(`the server answered ${response.status} ${response.statusText}`.trimEnd());
  }
  return response.body;
}

async function receive(
  body: ReadableStream<Uint8Array>,
  size: number,
  onProgress: ProgressListener,
): Promise<Uint8Array<ArrayBuffer>> {
  const bytes = new Uint8Array(size);
  const reader = body.getReader();
  let received = 0;
  for (;;) {
    const { done, value } = await reader.read().catch(() => {
      throw new TransientError("the connection was lost");
    });
    if (done) {
      return bytes.subarray(0, received);
    }
    if (received + value.length > size) {
      await reader.cancel();
      throw new Error(WRONG_FILE);
    }
    bytes.set(value, received);
    received += value.length;
    onProgress(received);
  }
}

/** Starts again when the connection is lost. */
async function fetchWhole(
  source: DownloadSource,
  onProgress: ProgressListener,
): Promise<Uint8Array<ArrayBuffer>> {
  let failure: unknown;
  for (const cache of CACHE_MODES) {
    try {
      return await receive(await request(source.url, cache), source.size, onProgress);
    } catch (error) {
      failure = error;
      if (!(error instanceof TransientError)) break;
    }
  }
  throw failure;
}

/** Fetches a whole file. Any failure is a `UserError` that names the file and the cause. */
export async function download(
  name: string,
  source: DownloadSource,
  onProgress: ProgressListener,
): Promise<Uint8Array> {
  try {
    const bytes = await fetchWhole(source, onProgress);
    if ((await sha256(bytes)) !== source.sha256) {
      throw new Error(WRONG_FILE);
    }
    return bytes;
  } catch (cause) {
    const reason = messageOf(cause);
    throw new UserError(`${name} could not be downloaded: ${reason}.`, { cause });
  }
}
