import fc from "fast-check";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { PageOutside } from "../page-outside.ts";
import { connect, settle } from "../testing/guest.ts";
import { originOf } from "./exchange.ts";
import { FetchCarrier } from "./fetch-carrier.ts";

const GET = "GET /a?b HTTP/1.1\r\nHost: elsewhere.test\r\n\r\n";
const fetchMock = vi.fn<(url: string, init: RequestInit) => Promise<Response>>();
let problems: string[];
let outside: PageOutside;

beforeEach(() => {
  vi.stubGlobal(
    "fetch",
    fetchMock.mockReset().mockImplementation(async () => new Response("hello")),
  );
  problems = [];
  const explain = (message: string) => void problems.push(message);
  outside = new PageOutside("fetch", new FetchCarrier(false, explain), explain);
});
afterEach(() => void vi.unstubAllGlobals());

async function exchange(...pieces: string[]) {
  outside.answer("fetch");
  const [address] = await outside.lookUp("Files.Test.");
  const guest = connect(outside, address, 80);
  for (const piece of pieces) guest.send(piece);
  guest.stream.end();
  await vi.waitFor(() => expect(guest.events).toHaveLength(2), { interval: 1 });
  return guest;
}

test("nothing is fetched until the user agrees to that very route, and withdrawing cuts connections", async () => {
  const waiting = connect(outside, "192.0.2.1", 80);
  waiting.send(GET);
  await settle();
  expect(waiting.events).toEqual([]);
  outside.answer("wss://relay.test/");
  const refused = connect(outside, "192.0.2.1", 80);
  await settle();
  expect([waiting.events, refused.events]).toEqual([["failed"], ["failed"]]);
  expect(problems).toEqual([expect.stringContaining("kept from reaching 192.0.2.1:80")]);

  outside.answer("fetch");
  const open = connect(outside, "192.0.2.1", 80);
  await settle();
  outside.answer(undefined);
  open.send(GET);
  await settle();
  expect(open.events).toEqual(["connected", "failed"]);
  expect(outside.connectionCount).toBe(0);
  expect(fetchMock).not.toHaveBeenCalled();
});

test("a request goes to the name that was looked up, and says nothing of the user", async () => {
  const secrets = "Cookie: a=b\r\nAuthorization: Basic eA==\r\nReferer: http://x/\r\nRange: bytes=1-\r\n";
  const guest = await exchange(`GET //other.test/\xe9 HTTP/1.1\r\nHost: elsewhere.test\r\n${secrets}\r\n`);
  expect(fetchMock).toHaveBeenCalledExactlyOnceWith(
    "http://files.test//other.test/%e9",
    expect.objectContaining({
      headers: [["range", "bytes=1-"]],
      credentials: "omit",
      referrerPolicy: "no-referrer",
    }),
  );
  expect(guest.text).toMatch(/^HTTP\/1.1 200 OK\r\n.*chunked\r\n\r\n5\r\nhello\r\n0\r\n\r\n$/s);
});

test("a secure page upgrades the scheme, except to loopback", () => {
  expect(originOf("files.test", 80, true)).toBe("https://files.test");
  expect(originOf("files.test", 8080, true)).toBe("https://files.test:8080");
  expect(originOf("127.0.0.1", 8080, true)).toBe("http://127.0.0.1:8080");
});

test("bodies of either kind arrive whole, on one connection", async () => {
  await exchange(
    "POST / HTTP/1.1\r\nContent-Length: 3\r\n\r\nabc",
    "PUT / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n2;x\r\nde\r\n1\r\nf\r\n0\r\n\r\n",
  );
  const bodies = fetchMock.mock.calls.map(([, { body }]) => Buffer.from(body as Uint8Array).toString());
  expect(bodies).toEqual(["abc", "def"]);
});

test("a length that may be a compressed body's is not passed on", async () => {
  fetchMock.mockResolvedValue(new Response("unpacked", { headers: { "Content-Length": "3" } }));
  const { text } = await exchange("GET / HTTP/1.0\r\n\r\n");
  expect(text).not.toContain("Content-Length");
  expect(text).toMatch(/close\r\n\r\nunpacked$/);
});

test("a guest that stops reading stops the download, and a broken download is a reset", async () => {
  let pulls = 0;
  const pull = (body: ReadableStreamDefaultController) =>
    ++pulls > 20 ? body.error(new Error("lost")) : body.enqueue(new Uint8Array(1000));
  const guest = connect(outside, "192.0.2.1", 80);
  fetchMock.mockResolvedValue(new Response(new ReadableStream({ pull })));
  outside.answer("fetch");
  guest.stream.pause();
  guest.send(GET);
  await settle();
  expect(pulls).toBeLessThan(3);
  guest.stream.resume();
  await settle();
  expect(guest.events).toEqual(["connected", "failed"]);
  expect(problems).toEqual([expect.stringContaining("broke off")]);
});

test.each([
  ["\x16\x03\x01", 400],
  ["POST / HTTP/1.1\r\nContent-Length: 1, 2\r\n\r\n", 400],
  [`POST / HTTP/1.1\r\nContent-Length: ${16 * 2 ** 20 + 1}\r\n\r\n`, 413],
  ["POST / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\nffffffff\r\n", 413],
  [`GET / HTTP/1.1\r\n${"A: b\r\n".repeat(9000)}`, 431],
  ["TRACE / HTTP/1.1\r\n\r\n", 501],
  [GET, 502],
])("refusal %# is explained to the guest and the user", async (request, status) => {
  fetchMock.mockRejectedValue(new TypeError("Failed to fetch"));
  const { text } = await exchange(request);
  expect(text).toMatch(`HTTP/1.1 ${status} `);
  expect(problems).toHaveLength(1);
  expect(text).toContain(problems[0]);
});

test("any damage to a request gets an answer, and leads to no other server", async () => {
  const damage = fc.tuple(fc.nat(GET.length), fc.nat(3), fc.string({ unit: "binary-ascii", maxLength: 4 }));
  const property = fc.asyncProperty(damage, async ([at, removed, added]) => {
    const { text, events } = await exchange(GET.slice(0, at) + added + GET.slice(at + removed));
    expect([text.slice(0, 9), events]).toEqual(["HTTP/1.1 ", ["connected", "ended"]]);
  });
  await fc.assert(property, { seed: 7 });
  expect(new Set(fetchMock.mock.calls.map(([url]) => new URL(url).host))).toEqual(new Set(["files.test"]));
});
