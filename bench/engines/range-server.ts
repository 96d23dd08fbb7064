import { open } from "node:fs/promises";
import type { IncomingMessage, ServerResponse } from "node:http";
import { join } from "node:path";
import type { Plugin } from "vite";

const PIECE_SIZE = 2 ** 19;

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

/** Vite allocates a buffer for each 64 KiB, which takes about as long as QEMU's whole read, on the guest's cores. */
export function rangeServer(site: string): Plugin {
  const answer = (request: IncomingMessage, response: ServerResponse, next: () => void): void => {
    const range = /^bytes=(\d+)-(\d+)$/.exec(request.headers.range ?? "");
    if (!range) return next();
    const { pathname } = new URL(request.url ?? "", "http://localhost");
    sendRange(join(site, pathname), Number(range[1]), Number(range[2]) + 1, response).catch(() =>
      response.destroy(),
    );
  };
  return { name: "range-server", configurePreviewServer: ({ middlewares }) => void middlewares.use(answer) };
}
