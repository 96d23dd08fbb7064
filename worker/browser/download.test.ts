import { createHash } from "node:crypto";
import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { download } from "./download.ts";

const CONTENT = Buffer.alloc(300_000, "firmware");

async function downloadFrom(listener: RequestListener, onProgress = (_received: number) => {}) {
  const server = createServer(listener).listen(0, "127.0.0.1");
  onTestFinished(() => server.close().closeAllConnections());
  await once(server, "listening");
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
  const sha256 = createHash("sha256").update(CONTENT).digest("hex");
  return download("code.fd", { type: "download", url, size: CONTENT.length, sha256 }, onProgress);
}

test("gives the file and reports progress on the way", async () => {
  const progress: number[] = [];
  const bytes = await downloadFrom(
    (_, response) => response.end(CONTENT),
    (received) => progress.push(received),
  );
  expect(CONTENT.equals(bytes)).toBe(true);
  expect(progress.length).toBeGreaterThan(1);
  expect(progress.at(-1)).toBe(CONTENT.length);
});

test("starts again when the connection is lost", async () => {
  let requests = 0;
  const bytes = await downloadFrom((_, response) =>
    requests++ === 0 ? response.write("firm", () => response.destroy()) : response.end(CONTENT),
  );
  expect([CONTENT.equals(bytes), requests]).toEqual([true, 2]);
});

test.each<[string, RequestListener]>([
  ["the server answered 404 Not Found", (_, response) => response.writeHead(404).end()],
  ["the server can't be reached", (request) => request.destroy()],
  ["the connection was lost", (_, response) => response.write("firm", () => response.destroy())],
  ["the server's copy is damaged", (_, response) => response.end("<!doctype html>")],
  ["the server's copy is damaged", (_, response) => response.end(Buffer.alloc(CONTENT.length))],
  ["the server's copy is damaged", (_, response) => response.end(Buffer.concat([CONTENT, CONTENT]))],
])("names the file and says that %s", async (reason, listener) => {
  await expect(downloadFrom(listener)).rejects.toThrow(`code.fd could not be downloaded: ${reason}`);
});
