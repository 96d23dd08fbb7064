import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { extname } from "node:path";

const CONTENT_TYPES: Record<string, string> = {
  ".html": "text/html",
  ".js": "text/javascript",
  ".css": "text/css",
  ".svg": "image/svg+xml",
};

/** A static server on loopback whose faults can be turned on and off. */
export class FileServer {
  ranges = true;
  headers: Record<string, string> = {};
  /** How many of the next answers that are longer than a byte break off halfway. */
  drops = 0;
  /** The status of every answer, for a server that is out of order. */
  status: number | undefined;
  /** Answers stop halfway until this resolves. */
  gate: Promise<void> | undefined;
  bytesSent = 0;
  readonly requests: IncomingMessage[] = [];
  private readonly server = createServer((request, response) => void this.answer(request, response));

  constructor(public contentOf: (path: string) => Uint8Array | undefined) {}

  async listen() {
    await once(this.server.listen(0, "127.0.0.1"), "listening");
    return this;
  }

  url(path = "") {
    return `http://127.0.0.1:${(this.server.address() as AddressInfo).port}/${path}`;
  }

  close() {
    this.server.close().closeAllConnections();
  }

  private async answer(request: IncomingMessage, response: ServerResponse) {
    this.requests.push(request);
    const path = decodeURIComponent(new URL(request.url!, this.url()).pathname).replace(/\/$/, "/index.html");
    const content = this.contentOf(path);
    if (!content || this.status) {
      response.writeHead(this.status ?? 404, this.headers).end();
      return;
    }
    const range = this.ranges ? /^bytes=(\d+)-(\d*)$/.exec(request.headers.range ?? "") : null;
    const start = Number(range?.[1] ?? 0);
    const body = content.subarray(start, range?.[2] ? Number(range[2]) + 1 : undefined);
    response.writeHead(range ? 206 : 200, {
      ...this.headers,
      ...(range && { "Content-Range": `bytes ${start}-${start + body.length - 1}/${content.length}` }),
      "Content-Length": body.length,
      "Content-Type": CONTENT_TYPES[extname(path)] ?? "application/octet-stream",
    });
    await this.send(request.method === "HEAD" ? new Uint8Array() : body, response);
  }

  private async send(body: Uint8Array, response: ServerResponse) {
    const half = body.length >> 1;
    const isDropped = half > 0 && this.drops-- > 0;
    this.bytesSent += isDropped ? half : body.length;
    await new Promise((resolve) => response.write(body.subarray(0, half), resolve));
    await this.gate;
    if (isDropped) response.socket?.end();
    else response.end(body.subarray(half));
  }
}
