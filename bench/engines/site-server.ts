/** Serves the built page as `firmament serve` does. It shares the guest's cores, so it does as little as it can. */

import { once } from "node:events";
import { open } from "node:fs/promises";
import { createServer, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import sirv from "sirv";
import { ISOLATION_HEADERS } from "../../cli/package/isolation-headers.ts";

const PIECE_SIZE = 2 ** 19;

export interface SiteServer {
  readonly address: string;
  close(): Promise<void>;
}

/** `sirv` allocates a buffer for each 64 KiB, which takes about as long as QEMU's whole read. */
async function sendRange(path: string, start: number, end: number, response: ServerResponse): Promise<void> {
  const file = await open(path);
  const { size } = await file.stat();
  response.writeHead(206, {
    "Content-Range": `bytes ${start}-${end - 1}/${size}`,
    "Content-Length": end - start,
  });
  const buffer = Buffer.allocUnsafe(PIECE_SIZE);
  for (let at = start; at < end && !response.destroyed; at += PIECE_SIZE) {
    const { bytesRead } = await file.read(buffer, 0, Math.min(PIECE_SIZE, end - at), at);
    await new Promise((resolve) => response.write(buffer.subarray(0, bytesRead), resolve));
  }
  response.end();
  await file.close();
}

export async function serveSite(site: string): Promise<SiteServer> {
  const sendWhole = sirv(site, { dev: true, etag: true });
  const server = createServer((request, response) => {
    response.setHeaders(new Headers(ISOLATION_HEADERS));
    const range = /^bytes=(\d+)-(\d+)$/.exec(request.headers.range ?? "");
    if (!range) return sendWhole(request, response);
    const { pathname } = new URL(request.url ?? "", "http://localhost");
    sendRange(join(site, pathname), Number(range[1]), Number(range[2]) + 1, response).catch(() =>
      response.destroy(),
    );
  });
  await once(server.listen(0, "localhost"), "listening");
  return {
    address: `http://localhost:${(server.address() as AddressInfo).port}/`,
    async close(): Promise<void> {
      server.closeAllConnections();
      await once(server.close(), "close");
    },
  };
}
