/** One request for part of a file, and what its answer says about the file. */

import { piecesOf } from "../stream-pieces.ts";

/** A server that has sent nothing for this long is taken to have dropped the connection. */
const SILENCE_MILLISECONDS = 30_000;
const TRANSIENT_STATUSES = [408, 425, 429, 500, 502, 503, 504];
const RANGE_NOT_SATISFIABLE = 416;
export const PARTIAL_CONTENT = 206;

/** A failure that another attempt may not meet. */
export class TransientError extends Error {}

/** There was no answer that the page may see. Browsers don't tell a refusal under CORS from a dead server. */
export class NoAnswerError extends TransientError {}

export interface Answer {
  readonly response: Response;
  /** Each piece is valid until the next. Whoever stops reading early also ends the connection. */
  readonly body: AsyncIterable<Uint8Array<ArrayBuffer>>;
  cancel(): void;
}

/** Ends itself when a wait lasts too long. One timer serves all waits, of which there are thousands a second. */
class Connection {
  private readonly controller = new AbortController();
  readonly signal = this.controller.signal;
  private waitingSince: number | undefined;
  private timer: ReturnType<typeof setTimeout> | undefined;

  async unlessSilent<Result>(wait: Promise<Result>, failure: () => Error): Promise<Result> {
    this.waitingSince = Date.now();
    this.timer ??= setTimeout(() => this.checkSilence(), SILENCE_MILLISECONDS);
    try {
      return await wait;
    } catch {
      this.end();
      throw failure();
    } finally {
      this.waitingSince = undefined;
    }
  }

  end(): void {
    clearTimeout(this.timer);
    this.controller.abort();
  }

  private checkSilence(): void {
    this.timer = undefined;
    if (this.waitingSince === undefined) return;
    const left = this.waitingSince + SILENCE_MILLISECONDS - Date.now();
    if (left <= 0) this.end();
    else this.timer = setTimeout(() => this.checkSilence(), left);
  }
}

async function* bodyOf({ body }: Response, connection: Connection): Answer["body"] {
  const lost = (): Error => new TransientError("the connection was lost");
  try {
    if (body) yield* piecesOf(body, (wait) => connection.unlessSilent(wait, lost));
  } finally {
    connection.end();
  }
}

/**
 * Asks for the bytes from `start` up to `end`. A plain `Range` is the only header that is set, because any
 * other, `If-Range` among them, needs a CORS preflight that many file servers don't answer.
 */
export async function requestRange(
  url: string,
  start: number,
  end?: number,
  method = "GET",
): Promise<Answer> {
  const connection = new Connection();
  const request = fetch(url, {
    method,
    headers: { Range: `bytes=${start}-${end === undefined ? "" : end - 1}` },
    // The address may come from a stranger, who must not act with the user's cookies.
    credentials: "omit",
    referrerPolicy: "no-referrer",
    // A browser's cache serves the requests for one address one at a time.
    cache: "no-store",
    signal: connection.signal,
  });
  const response = await connection.unlessSilent(
    request,
    () => new NoAnswerError("the server can't be reached"),
  );
  if (!response.ok) {
    connection.end();
    throw refusal(response);
  }
  return { response, body: bodyOf(response, connection), cancel: () => connection.end() };
}

function refusal({ status, statusText }: Response): Error {
  if (status === RANGE_NOT_SATISFIABLE) {
    return new Error("the server's copy is empty, or shorter than it was");
  }
  const message = `the server answered ${status} ${statusText}`.trimEnd();
  return TRANSIENT_STATUSES.includes(status) ? new TransientError(message) : new Error(message);
}

/** Another origin's `Content-Range` is hidden from the page unless the server exposes it. */
export function contentRange({ headers }: Response): { start: number; total?: number } | undefined {
  const match = /^bytes (\d+)-\d+\/(?:(\d+)|\*)$/.exec(headers.get("Content-Range") ?? "");
  return match ? { start: Number(match[1]), total: match[2] ? Number(match[2]) : undefined } : undefined;
}

export function contentLength({ headers }: Response): number | undefined {
  const length = headers.get("Content-Length");
  return length === null ? undefined : Number(length);
}

/** Whether two answers can be from the same version of a file, as far as their headers tell. */
export function isSameVersion(first: Response, later: Response): boolean {
  const agreeOn = (name: string): boolean => {
    const [before, now] = [first, later].map(({ headers }) => headers.get(name)?.replace(/^W\//, ""));
    return before === undefined || now === undefined || before === now;
  };
  // A redirection may lead to another mirror each time, and each has its own tags.
  const isSameServer = new URL(first.url).host === new URL(later.url).host;
  return agreeOn("Last-Modified") && (!isSameServer || agreeOn("ETag"));
}
