/** Answers a guest's HTTP requests with what `fetch` gets for them. */

import type { Explain } from "../carrier.ts";
import type { Client } from "../client.ts";
import { Refusal, type RequestHead, RequestReader } from "./request-reader.ts";

/** Any other would say who the user is, or need a preflight that few servers answer. */
const SENT_HEADERS = ["accept", "accept-language", "content-type", "range"];
/** These describe the browser's connection, or a body that it has since decoded. */
const HIDDEN_HEADERS =
  /^(?:connection|keep-alive|trailer|transfer-encoding|upgrade|content-(?:encoding|length))$/;
const UNFETCHABLE_METHODS = ["CONNECT", "TRACE", "TRACK"];
const BODILESS_STATUSES = [204, 304];
const PARTIAL_CONTENT = 206;
const HTTP_PORT = 80;
/** Browsers let a secure page reach these in the clear. */
const LOOPBACK = /^(?:127\.[\d.]+|(?:.+\.)?localhost)$/;

export interface Route {
  /** Every request goes here, whatever its Host header says. */
  readonly origin: string;
  readonly explain: Explain;
}

/** A page that came over HTTPS may fetch nothing over HTTP, so it tries the same server's HTTPS. */
export function originOf(host: string, port: number, isPageSecure: boolean): string {
  const scheme = isPageSecure && !LOOPBACK.test(host) ? "https" : "http";
  return `${scheme}://${host}${port === HTTP_PORT ? "" : `:${port}`}`;
}

/** Header values are bytes, one to a character. */
function bytesOf(text: string): Uint8Array {
  return Uint8Array.from(text, (character) => character.charCodeAt(0));
}

function headOf(status: number, statusText: string, fields: readonly string[]): Uint8Array {
  return bytesOf([`HTTP/1.1 ${status} ${statusText}`, ...fields, "", ""].join("\r\n"));
}

async function ask(
  head: RequestHead,
  body: BufferSource,
  route: Route,
  signal: AbortSignal,
): Promise<Response> {
  const { method, path, headers } = head;
  if (UNFETCHABLE_METHODS.includes(method) || headers.get("upgrade")?.toLowerCase() === "websocket") {
    throw new Refusal(501, "Not Implemented", "A tunnel or a WebSocket needs a relay.");
  }
  try {
    return await fetch(route.origin + path, {
      method,
      headers: [...headers].filter(([name]) => SENT_HEADERS.includes(name)),
      body: method === "GET" || method === "HEAD" ? undefined : body,
      mode: "cors",
      credentials: "omit",
      referrerPolicy: "no-referrer",
      cache: "no-store",
      signal,
    });
  } catch {
    // A browser keeps the reason from the page.
    const message = `The browser could not fetch from ${route.origin}. The server is out of reach, or does not let other sites read it (CORS). A relay needs no such permission.`;
    throw new Refusal(502, "Bad Gateway", message);
  }
}

/** CORS hides Content-Encoding, so a length may be that of a body since decompressed. Ranges are asked for plain. */
function certainLength({ headers, status }: Response): string | null {
  const isPlain = !headers.has("content-encoding") && status === PARTIAL_CONTENT;
  return isPlain ? headers.get("content-length") : null;
}

/** Resolves to whether the connection can take another request. */
async function pass(head: RequestHead, response: Response, client: Client): Promise<boolean> {
  const lasts = !head.isOld && !/\bclose\b/i.test(head.headers.get("connection") ?? "");
  const length = certainLength(response);
  const hasBody = head.method !== "HEAD" && !BODILESS_STATUSES.includes(response.status);
  const isChunked = hasBody && length === null && !head.isOld;
  const shown = [...response.headers].filter(([name]) => !HIDDEN_HEADERS.test(name));
  const fields = shown.map(
    ([name, value]) => `${name.replace(/\b\w/g, (first) => first.toUpperCase())}: ${value}`,
  );
  if (length !== null) fields.push(`Content-Length: ${length}`);
  if (isChunked) fields.push("Transfer-Encoding: chunked");
  if (!lasts) fields.push("Connection: close");
  // HTTP/2 has no reason phrases, and some clients need one.
  await client.write(headOf(response.status, response.statusText || (response.ok ? "OK" : "Status"), fields));

  const reader = hasBody ? response.body?.getReader() : undefined;
  for (let piece = await reader?.read(); piece?.value; piece = await reader?.read()) {
    if (piece.value.length === 0) continue;
    if (isChunked) await client.write(bytesOf(`${piece.value.length.toString(16)}\r\n`));
    await client.write(piece.value);
    if (isChunked) await client.write(bytesOf("\r\n"));
  }
  if (isChunked) await client.write(bytesOf("0\r\n\r\n"));
  return lasts;
}

async function refuse({ status, statusText, message }: Refusal, client: Client): Promise<void> {
  const body = bytesOf(`Firmament: ${message}\n`);
  const fields = ["Content-Type: text/plain", `Content-Length: ${body.length}`, "Connection: close"];
  await client.write(headOf(status, statusText, fields));
  await client.write(body);
}

/** Resolves when the connection is to be closed, and rejects if a response broke off. */
export async function serve(client: Client, route: Route): Promise<void> {
  const requests = new RequestReader(() => client.read());
  try {
    for (let head = await requests.head(); head; head = await requests.head()) {
      if (head.headers.get("expect") === "100-continue") await client.write(headOf(100, "Continue", []));
      const response = await ask(head, await requests.body(head), route, client.signal);
      if (!(await pass(head, response, client))) return;
    }
  } catch (error) {
    if (client.signal.aborted) return;
    if (!(error instanceof Refusal)) {
      route.explain(`A download from ${route.origin} broke off.`);
      throw error;
    }
    route.explain(error.message);
    await refuse(error, client);
  }
}
