import { expect, test, vi } from "vitest";
import { MemoryFile } from "../../block/memory-file.ts";
import { fuzzText } from "../../testing/fuzz.ts";
import { fileAsFolder, ServedFolder } from "../served-folder.ts";
import { HttpConnection } from "./connection.ts";

function connect() {
  const folder = new ServedFolder(undefined);
  const inner = new ServedFolder(undefined);
  const file = (text: string) => fileAsFolder(new MemoryFile("file", Buffer.from(text), { writable: false }));
  inner.additions.set("é b", file("inner"));
  folder.additions
    .set("digits", file("0123456789"))
    .set("large", file("x".repeat(2 ** 20)))
    .set("sub", inner);
  const seen = { text: "", isOver: false, failed: vi.fn() };
  const events = {
    connected() {},
    drained() {},
    data: (bytes: Uint8Array) => void (seen.text += Buffer.from(bytes).toString()),
    ended: () => void (seen.isOver = true),
    failed: seen.failed,
  };
  return { seen, stream: new HttpConnection(folder, events, () => {}) };
}

const settle = () => new Promise((resolve) => setTimeout(resolve));

async function exchange(...pieces: string[]) {
  const { seen, stream } = connect();
  for (const piece of pieces) {
    stream.write(Buffer.from(piece));
    await settle();
  }
  stream.end();
  await settle();
  expect(seen.isOver).toBe(true);
  return seen.text;
}

test.each([
  ["GET /digits?a=b", "", /^HTTP\/1.1 200 .*Content-Length: 10\r.*\n0123456789$/s],
  ["GET http://10.0.2.2//sub/%C3%A9%20b", "", /\ninner$/],
  ["HEAD /digits", "", /^HTTP\/1.1 200 .*Content-Length: 10\r.*\r\n\r\n$/s],
  ["GET /digits", "range: bytes=2-4\r\n", / 206 .*bytes 2-4\/10.*\n234$/s],
  ["GET /digits", "Range: bytes=7-\r\n", /bytes 7-9\/10.*\n789$/s],
  ["GET /digits", "Range: bytes=8-99\r\n", /bytes 8-9\/10.*\n89$/s],
  ["GET /digits", "Range: bytes=-1\r\n", /bytes 9-9\/10.*\n9$/s],
  ["GET /digits", "Range: bytes=10-\r\n", / 416 .*bytes \*\/10/s],
  ["GET /digits", "Range: bytes=1-2,4-5\r\n", / 200 .*\n0123456789$/s],
  ["GET /sub/../digits", "", / 404 /],
  ["GET /sub/%2e%2e%5cdigits", "", / 404 /],
  ["GET /%ff", "", / 404 /],
  ["GET /sub", "", / 404 /],
  ["PUT /digits", "", / 405 /],
  ["nonsense", "", / 400 /],
  ["GET /digits", `X: ${"x".repeat(20_000)}\r\n`, / 431 /],
])("%s is answered (case %#)", async (start, fields, answer) => {
  expect(await exchange(`${start} HTTP/1.1\r\n${fields}\r\n`)).toMatch(answer);
});

test("requests may be split or run together, until one closes the connection", async () => {
  const get = (fields = "") => `GET /digits HTTP/1.1\r\n${fields}\r\n`;
  const text = await exchange(get().slice(0, -1), `\n${get("Connection: close\r\n")}${get()}`);
  expect(text.match(/0123456789/g)).toHaveLength(2);
});

test("a paused connection gets nothing, and an aborted one no word", async () => {
  const { seen, stream } = connect();
  stream.write(Buffer.from("GET /large HTTP/1.0\r\n\r\n"));
  stream.pause();
  await settle();
  expect(seen.text).toBe("");
  stream.resume();
  await settle();
  expect(seen.text.split("\r\n\r\n")[1]).toHaveLength(2 ** 20);
  expect(seen.isOver).toBe(true);

  const aborted = connect();
  aborted.stream.write(Buffer.from("GET /large HTTP/1.0\r\n\r\n"));
  aborted.stream.abort();
  await settle();
  expect(aborted.seen).toMatchObject({ text: "", isOver: false });
  expect(aborted.seen.failed).not.toHaveBeenCalled();
});

test("a damaged request gets an answer or none, and its connection ends", () => {
  const requests = [
    "GET /digits?a=b HTTP/1.1\r\nRange: bytes=2-4\r\nConnection: close\r\n\r\n",
    "HEAD http://10.0.2.2/sub/%C3%A9%20b HTTP/1.0\r\nContent-Length: 0\r\n\r\n",
  ];
  return fuzzText(requests, 60, async (request) => {
    expect(await exchange(request)).toMatch(/^(HTTP\/1.1 [234]\d\d |HTTP\/1.1 50[15] |$)/);
  });
});
