/** What the gateway's web server answers to a request (RFC 9110 and 9112). */

import { checkName, type FolderPath } from "../../files/folder.ts";
import type { ReadableFolder, ServedFile } from "../served-folder.ts";

const REQUEST_LINE = /^(\S+) (?:http:\/\/[^/\s]*)?(\/[^?\s]*)(?:\?\S*)? HTTP\/1\.([01])$/i;
/** A server may ignore any other form, such as a list of ranges, and send the whole. */
const ONE_RANGE = /^bytes=(?=.*\d)(\d*)-(\d*)$/i;

export interface Answer {
  readonly status: string;
  readonly headers?: Readonly<Record<string, string>>;
  /** What a GET would get, or gets. */
  readonly length?: number;
  /** Whoever sends it closes the file. */
  readonly body?: { readonly file: ServedFile; readonly start: number };
  /** The connection ends behind it. */
  readonly isLast: boolean;
}

export const HEAD_TOO_LARGE: Answer = { status: "431 Request Header Fields Too Large", isLast: true };

function fieldOf(lines: readonly string[], name: string): string | undefined {
  const line = lines.find((candidate) => candidate.toLowerCase().startsWith(`${name}:`));
  return line?.slice(name.length + 1).trim();
}

/** Throws for a path that could lead out. */
function pathOf(target: string): FolderPath {
  const path = decodeURIComponent(target)
    .split(/[/\\]/)
    .filter((name) => name !== "" && name !== ".");
  for (const name of path) checkName(name);
  return path;
}

async function openFile(folder: ReadableFolder, target: string): Promise<ServedFile | undefined> {
  try {
    const path = pathOf(target);
    return (await folder.stat(path)).kind === "file"
      ? await folder.open(path, { writable: false })
      : undefined;
  } catch {
    return undefined;
  }
}

function rangeOf(field: string | undefined, size: number): { start: number; end: number } | undefined {
  const [, first, last] = ONE_RANGE.exec(field ?? "") ?? [];
  if (first === undefined) return undefined;
  if (first === "") return { start: Math.max(size - Number(last), 0), end: size };
  if (last === "") return { start: Number(first), end: size };
  return Number(last) < Number(first)
    ? undefined
    : { start: Number(first), end: Math.min(Number(last) + 1, size) };
}

async function answerWith(file: ServedFile, rangeField: string | undefined): Promise<Omit<Answer, "isLast">> {
  const { size } = await file.stat();
  // With this type, firmware tells a program from a disk image by the end of its name.
  const headers = { "Content-Type": "application/octet-stream", "Accept-Ranges": "bytes" };
  const range = rangeOf(rangeField, size);
  if (!range) return { status: "200 OK", headers, length: size, body: { file, start: 0 } };
  const { start, end } = range;
  if (start >= size)
    return { status: "416 Range Not Satisfiable", headers: { "Content-Range": `bytes */${size}` } };
  return {
    status: "206 Partial Content",
    headers: { ...headers, "Content-Range": `bytes ${start}-${end - 1}/${size}` },
    length: end - start,
    body: { file, start },
  };
}

/** `head` is a request, up to its empty line. */
export async function answerTo(head: string, folder: ReadableFolder): Promise<Answer> {
  const [requestLine, ...fields] = head.trim().split(/\r?\n/);
  const [, method, target, minorVersion] = REQUEST_LINE.exec(requestLine) ?? [];
  if (method === undefined) return { status: "400 Bad Request", isLast: true };
  if (method !== "GET" && method !== "HEAD") {
    return { status: "405 Method Not Allowed", headers: { Allow: "GET, HEAD" }, isLast: true };
  }
  // A request's body is never read, so nothing can follow it.
  const hasBody = Number(fieldOf(fields, "content-length")) > 0 || !!fieldOf(fields, "transfer-encoding");
  const isLast = minorVersion === "0" || hasBody || /\bclose\b/i.test(fieldOf(fields, "connection") ?? "");
  const file = await openFile(folder, target);
  if (!file) return { status: "404 Not Found", isLast };
  const answer = await answerWith(file, method === "GET" ? fieldOf(fields, "range") : undefined);
  if (method === "GET" && answer.body) return { ...answer, isLast };
  await file.close();
  return { ...answer, body: undefined, isLast };
}

export function headOf({ status, headers, length = 0, isLast }: Answer): string {
  const fields = { ...headers, "Content-Length": length, Connection: isLast ? "close" : "keep-alive" };
  const lines = Object.entries(fields).map(([name, value]) => `${name}: ${value}\r\n`);
  return `HTTP/1.1 ${status}\r\n${lines.join("")}\r\n`;
}
