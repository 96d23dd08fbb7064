/** Reads a guest's HTTP/1 requests (RFC 9112), within bounds. */

import { concatBytes } from "@noble/hashes/utils.js";

const LONGEST_HEAD = 32 * 1024;
/** Browsers stream a request's body over HTTP/2 alone, so it is held whole. */
const LARGEST_BODY = 16 * 2 ** 20;
const LINE_FEED = 0x0a;
const REQUEST_LINE = /^([A-Z]{1,16}) (?:http:\/\/[^/ ]+)?(\/[!-~\x80-\xff]*) HTTP\/1\.([01])$/;
const FIELD_LINE = /^([\w!#$%&'*+.^`|~-]+):([\t -~\x80-\xff]*)$/;
const CHUNK_LINE = /^([\da-f]{1,8})[ \t]*(?:;.*)?$/i;

/** An answer that the page gives the guest in the server's place. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    readonly statusText: string,
    message: string,
  ) {
    super(message);
  }
}

export interface RequestHead {
  readonly method: string;
  /** With the query. It starts with a slash. */
  readonly path: string;
  /** HTTP/1.0 has neither chunks nor lasting connections. */
  readonly isOld: boolean;
  readonly headers: Headers;
}

function malformed(what: string): Refusal {
  return new Refusal(400, "Bad Request", `${what} Without a relay, only plain HTTP leaves the page.`);
}

function checkSize(size: number): void {
  if (size <= LARGEST_BODY) return;
  const message = `Without a relay, a request can carry at most ${LARGEST_BODY / 2 ** 20} MiB.`;
  throw new Refusal(413, "Content Too Large", message);
}

export class RequestReader {
  private rest: Uint8Array = new Uint8Array(0);
  /** What remains for the lines of this head, or of this chunk. */
  private allowance = 0;

  /** `read` gives the guest's next bytes, or nothing at their end. */
  constructor(private readonly read: () => Promise<Uint8Array | undefined>) {}

  /** Nothing, if the guest has closed the connection between requests. */
  async head(): Promise<RequestHead | undefined> {
    if (!(await this.fill())) return undefined;
    // Other protocols, such as TLS, may never send the end of a line.
    if (!/[A-Z]/.test(String.fromCharCode(this.rest[0]))) throw malformed("This is not HTTP.");
    this.allowance = LONGEST_HEAD;
    const match = REQUEST_LINE.exec(await this.line());
    if (!match) throw malformed("This is not an HTTP/1 request for a path.");
    const path = match[2].replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`);
    return { method: match[1], path, isOld: match[3] === "0", headers: await this.fields() };
  }

  async body({ headers }: RequestHead): Promise<Uint8Array<ArrayBuffer>> {
    const coding = headers.get("transfer-encoding");
    if (coding?.toLowerCase() === "chunked") return this.chunks();
    const length = headers.get("content-length") ?? "0";
    if (coding !== null || !/^\d+$/.test(length)) throw malformed("The request's length is unclear.");
    checkSize(Number(length));
    return this.readInto(new Uint8Array(Number(length)));
  }

  private async chunks(): Promise<Uint8Array<ArrayBuffer>> {
    let body = new Uint8Array(0);
    for (let length = 0; ; ) {
      this.allowance = LONGEST_HEAD;
      const match = CHUNK_LINE.exec(await this.line());
      if (!match) throw malformed("A chunk of the request has no size.");
      const end = length + Number.parseInt(match[1], 16);
      if (end === length) return this.fields().then(() => body.subarray(0, length));
      checkSize(end);
      if (end > body.length) body = new Uint8Array(concatBytes(body, new Uint8Array(end)));
      await this.readInto(body.subarray(length, end));
      if ((await this.line()) !== "") throw malformed("A chunk of the request is longer than it says.");
      length = end;
    }
  }

  private async fields(): Promise<Headers> {
    const headers = new Headers();
    for (let line = await this.line(); line !== ""; line = await this.line()) {
      const match = FIELD_LINE.exec(line);
      if (!match) throw malformed("The request has a malformed header.");
      headers.append(match[1], match[2]);
    }
    return headers;
  }

  private async line(): Promise<string> {
    let text = "";
    while (!text.endsWith("\n")) {
      const piece = await this.take(() => this.rest.indexOf(LINE_FEED) + 1 || this.rest.length);
      this.allowance -= piece.length;
      if (this.allowance < 0) {
        throw new Refusal(431, "Request Header Fields Too Large", "The request's headers are too long.");
      }
      text += String.fromCharCode(...piece);
    }
    return text.replace(/\r?\n$/, "");
  }

  private async readInto(target: Uint8Array<ArrayBuffer>): Promise<Uint8Array<ArrayBuffer>> {
    for (let offset = 0; offset < target.length; ) {
      const piece = await this.take(() => target.length - offset);
      target.set(piece, offset);
      offset += piece.length;
    }
    return target;
  }

  /** Waits for some bytes, and takes at most as many as `wanted` then says. */
  private async take(wanted: () => number): Promise<Uint8Array> {
    if (!(await this.fill())) throw malformed("The request was cut short.");
    const piece = this.rest.subarray(0, wanted());
    this.rest = this.rest.subarray(piece.length);
    return piece;
  }

  private async fill(): Promise<boolean> {
    while (this.rest.length === 0) {
      const bytes = await this.read();
      if (!bytes) return false;
      this.rest = bytes;
    }
    return true;
  }
}
