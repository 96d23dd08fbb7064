/** One request for part of a file, and what its answer says about the file. */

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
  /** Whoever stops reading early also ends the connection. */
  readonly body: AsyncIterable<Uint8Array<ArrayBuffer>>;
  cancel(): void;
}

async function unlessSilent<Result>(work: Promise<Result>, connection: AbortController): Promise<Result> {
  const timeout = setTimeout(() => connection.abort(), SILENCE_MILLISECONDS);
  try {
    return await work;
  } finally {
    clearTimeout(timeout);
  }
}

async function* chunksOf(
  response: Response,
  connection: AbortController,
): AsyncIterable<Uint8Array<ArrayBuffer>> {
  if (!response.body) return;
  const reader = response.body.getReader();
  try {
    for (;;) {
      const { done, value } = await unlessSilent(reader.read(), connection).catch(() => {
        throw new TransientError("the connection was lost");
      });
      if (done) return;
      yield value;
    }
  } finally {
    connection.abort();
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
  const connection = new AbortController();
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
  const response = await unlessSilent(request, connection).catch(() => {
    throw new NoAnswerError("the server can't be reached");
  });
  if (!response.ok) {
    connection.abort();
    throw refusal(response);
  }
  return { response, body: chunksOf(response, connection), cancel: () => connection.abort() };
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
