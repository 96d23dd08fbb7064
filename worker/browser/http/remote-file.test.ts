import { randomBytes } from "node:crypto";
import { expect, onTestFinished, test, vi } from "vitest";
import { readWholeFile } from "../../block/file.ts";
import { openRemoteFile, type RemoteOptions } from "./remote-file.ts";
import { FileServer } from "./testing/file-server.ts";

const CONTENT = randomBytes(1_000_000);
const PATIENCE = { opening: [1, 1], reading: [1, 1, 1, 1] };

async function serve(settings: Partial<FileServer> = {}) {
  const server = Object.assign(await new FileServer(() => CONTENT).listen(), settings);
  onTestFinished(() => server.close());
  const open = (options: RemoteOptions = {}) =>
    openRemoteFile("disk.img", server.url("disk.img"), { patience: PATIENCE, ...options });
  return { server, open };
}

test("only the part that is read is fetched", async () => {
  const { server, open } = await serve();
  const file = await open();
  const sector = Buffer.alloc(512);
  await file.read(700_000, sector);
  expect(file.size).toBe(CONTENT.length);
  expect(sector).toEqual(CONTENT.subarray(700_000, 700_512));
  expect(server.bytesSent).toBeLessThan(70_000);
});

test("a dropped connection is taken up where it broke off", async () => {
  const { server, open } = await serve({ drops: 8 });
  expect(CONTENT.equals(await readWholeFile(await open()))).toBe(true);
  expect(server.requests.length).toBeGreaterThan(8);
  expect(server.bytesSent).toBeLessThan(1.5 * CONTENT.length);
});

test("a stream is one request, and goes on after a dropped connection", async () => {
  const { server, open } = await serve({ drops: 1 });
  const pieces: Uint8Array[] = [];
  for await (const piece of (await open()).stream!(100, CONTENT.length)) pieces.push(piece.slice());
  expect(Buffer.concat(pieces).equals(CONTENT.subarray(100))).toBe(true);
  expect(server.requests).toHaveLength(3);
});

test("a server that falls silent is asked again", async () => {
  const { server, open } = await serve();
  const file = await open();
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "Date"] });
  onTestFinished(() => void vi.useRealTimers());
  server.gate = new Promise(() => undefined);
  server.contentOf = () => {
    if (server.requests.length > 2) server.gate = undefined;
    return CONTENT;
  };
  const reading = readWholeFile(file);
  while (server.requests.length <= 2) await vi.advanceTimersByTimeAsync(10);
  vi.useRealTimers();
  expect(CONTENT.equals(await reading)).toBe(true);
});

test("a server that stays out of order fails the read, and is asked again by the next", async () => {
  const { server, open } = await serve();
  const changes: boolean[] = [];
  const file = await open({ onConnection: (isLost) => changes.push(isLost) });
  server.status = 503;
  await expect(readWholeFile(file)).rejects.toThrow("disk.img could not be read: the server answered 503");
  server.status = undefined;
  expect(CONTENT.equals(await readWholeFile(file))).toBe(true);
  expect(changes).toEqual([true, false]);
});

test.each<[string, Partial<FileServer>]>([
  ["tag", { headers: { ETag: '"2"' } }],
  ["date", { headers: { "Last-Modified": "Fri, 02 Jan 2026 00:00:00 GMT" } }],
  ["size", { contentOf: () => CONTENT.subarray(1) }],
])("a file whose %s changes is not mixed with its older self", async (_, change) => {
  const headers = { ETag: '"1"', "Last-Modified": "Thu, 01 Jan 2026 00:00:00 GMT" };
  const { server, open } = await serve({ headers });
  const file = await open();
  Object.assign(server, change);
  await expect(readWholeFile(file)).rejects.toThrow(
    "disk.img could not be read: it has changed on the server",
  );
});

test("the start of the file is never taken for another part", async () => {
  const { server, open } = await serve();
  const file = await open();
  server.ranges = false;
  await expect(file.read(500_000, new Uint8Array(1))).rejects.toThrow("another part than was asked for");
});

test("without ranges the file is downloaded with progress, and again if that breaks off", async () => {
  const { open } = await serve({ ranges: false, drops: 1 });
  const progress: number[] = [];
  const file = await open({ onDownload: (received, size) => progress.push(received / size) });
  expect(CONTENT.equals(await readWholeFile(file))).toBe(true);
  expect(progress.some((share) => share > 0 && share < 1)).toBe(true);
  expect(progress.at(-1)).toBe(1);
});

test("a missing file is reported at once", async () => {
  const { server, open } = await serve({ status: 404 });
  await expect(open()).rejects.toThrow(
    "disk.img could not be downloaded: the server answered 404 Not Found.",
  );
  expect(server.requests).toHaveLength(1);
});
