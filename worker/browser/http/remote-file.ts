/** Files behind a URL: read by ranges where the server has them, and otherwise downloaded whole. */

import type { RandomAccessFile } from "../../block/file.ts";
import { MIB } from "../../bus/layout.ts";
import { messageOf, UserError } from "../../bus/user-error.ts";
import { ReadAheadBlobFile } from "../blob-file.ts";
import { BlockCache } from "../block-cache.ts";
import {
  type Answer,
  contentLength,
  contentRange,
  isSameVersion,
  NoAnswerError,
  PARTIAL_CONTENT,
  requestRange,
  TransientError,
} from "./request.ts";
import { DEFAULT_PATIENCE, type Patience, Retries, withRetries } from "./retry.ts";

const CACHE_SIZE = 64 * MIB;
/** A download is handed to the browser, which keeps large blobs on disk, in pieces of this size. */
const SPOOL_BYTES = 16 * MIB;
/** The first few retries pass too quickly to be worth a message. */
const FAILURES_BEFORE_NOTICE = 3;

export interface RemoteOptions {
  /** Called only for a server without ranges. `size` is 0 if it names none. */
  onDownload?(received: number, size: number): void;
  /** Reads are held up by a lost connection, or go on again. */
  onConnection?(isLost: boolean): void;
  readonly patience?: Patience;
}

class RangeFile implements RandomAccessFile {
  readonly writable = false;
  private readonly cache: BlockCache;
  private isLost = false;

  constructor(
    readonly name: string,
    readonly size: number,
    private readonly url: string,
    private readonly firstResponse: Response,
    private readonly options: RemoteOptions,
  ) {
    this.cache = new BlockCache(size, (start, end) => this.stream(start, end), CACHE_SIZE);
  }

  read(offset: number, target: Uint8Array): Promise<void> {
    return this.cache.read(offset, target);
  }

  /** Each attempt takes up where the last one broke off. */
  async *stream(start: number, end: number): AsyncGenerator<Uint8Array> {
    const retries = new Retries((this.options.patience ?? DEFAULT_PATIENCE).reading, (failures) => {
      if (failures >= FAILURES_BEFORE_NOTICE) this.setLost(true);
    });
    for (let position = start; position < end; ) {
      try {
        for await (const piece of this.checked(await requestRange(this.url, position, end), position)) {
          const wanted = piece.subarray(0, end - position);
          position += wanted.length;
          retries.progressed();
          this.setLost(false);
          yield wanted;
          if (wanted.length < piece.length) return;
        }
        if (position < end) throw new TransientError("the connection was lost");
      } catch (error) {
        await retries.pauseAfter(error).catch((cause: unknown) => {
          throw new UserError(`${this.name} could not be read: ${messageOf(cause)}.`, { cause });
        });
      }
    }
  }

  write(): Promise<void> {
    return Promise.reject(new Error(`${this.name} is read-only`));
  }

  resize(): Promise<void> {
    return this.write();
  }

  async flush(): Promise<void> {}

  async close(): Promise<void> {
    this.cache.clear();
  }

  private checked(answer: Answer, start: number): Answer["body"] {
    const problem = this.problemWith(answer.response, start);
    if (problem) {
      answer.cancel();
      throw new Error(problem);
    }
    return answer.body;
  }

  private problemWith(response: Response, start: number): string | undefined {
    const range = contentRange(response);
    if (!isSameVersion(this.firstResponse, response) || (range?.total ?? this.size) !== this.size) {
      return "it has changed on the server since the machine started";
    }
    // Some servers answer a range that spans the whole file as they would a plain request.
    const answeredStart = response.status === PARTIAL_CONTENT ? (range?.start ?? start) : 0;
    return answeredStart === start ? undefined : "the server sent another part than was asked for";
  }

  private setLost(isLost: boolean): void {
    if (isLost !== this.isLost) {
      this.isLost = isLost;
      this.options.onConnection?.(isLost);
    }
  }
}

async function spool({ response, body }: Answer, options: RemoteOptions): Promise<Blob> {
  const size = contentLength(response) ?? 0;
  const spooled: Blob[] = [];
  let pending: Uint8Array<ArrayBuffer>[] = [];
  let received = 0;
  options.onDownload?.(0, size);
  for await (const chunk of body) {
    pending.push(chunk.slice());
    received += chunk.length;
    if (received >= (spooled.length + 1) * SPOOL_BYTES) {
      spooled.push(new Blob(pending));
      pending = [];
    }
    // A server that compresses on the way names the compressed size.
    options.onDownload?.(received, received > size ? 0 : size);
  }
  options.onDownload?.(received, received);
  return new Blob([...spooled, ...pending]);
}

/** The length of a range with no end is the file's, and `Content-Length` is never hidden. */
async function sizeByLength(url: string): Promise<number | undefined> {
  const answer = await requestRange(url, 0, undefined, "HEAD").catch(() => requestRange(url, 0));
  answer.cancel();
  return contentLength(answer.response);
}

async function open(name: string, url: string, options: RemoteOptions): Promise<RandomAccessFile> {
  let answer = await requestRange(url, 0, 1);
  if (answer.response.status === PARTIAL_CONTENT) {
    answer.cancel();
    const size = contentRange(answer.response)?.total ?? (await sizeByLength(url));
    if (size !== undefined && Number.isSafeInteger(size)) {
      return new RangeFile(name, size, url, answer.response, options);
    }
    answer = await requestRange(url, 0);
  }
  return new ReadAheadBlobFile(name, await spool(answer, options));
}

/** The browser does not say why it got no answer, so this names what can be the cause. */
function explainSilence(url: URL): string | undefined {
  const page = globalThis.location as { origin: string; protocol: string } | undefined;
  if (!page || page.origin === url.origin) return undefined;
  if (!navigator.onLine) return "this device is offline";
  if (page.protocol === "https:" && url.protocol === "http:") {
    return "browsers don't let a page on https:// read from http://. Use an https:// address";
  }
  return (
    `${url.host} does not let other sites read it (CORS), or can't be reached. Its server must send the ` +
    "header Access-Control-Allow-Origin: *. If the address works in a tab of its own, you can instead " +
    "download the file and drop it on this page"
  );
}

/** Any failure, now or in a later read, is a `UserError` that names the file and the cause. */
export async function openRemoteFile(
  name: string,
  url: string,
  options: RemoteOptions = {},
): Promise<RandomAccessFile> {
  try {
    return await withRetries((options.patience ?? DEFAULT_PATIENCE).opening, () => open(name, url, options));
  } catch (cause) {
    const explanation = cause instanceof NoAnswerError ? explainSilence(new URL(url)) : undefined;
    throw new UserError(`${name} could not be downloaded: ${explanation ?? messageOf(cause)}.`, { cause });
  }
}
