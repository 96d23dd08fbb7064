/** The format of a link: `#machine=1.` and then JSON, in a zlib stream, in base64url. */

import { zlibSync } from "fflate";
import * as z from "zod";
import { bytesOfBase64 } from "../../worker/bus/bytes.ts";
import { UserError } from "../../worker/bus/user-error.ts";
import { parseWith } from "../../worker/config/parse-with.ts";
import { filesOf, vmConfigSchema } from "../../worker/config/vm-config.ts";

const PARAMETER = "machine";
const VERSION = "1";
const LONGEST_JSON = 64 * 1024;
const MOST_FILES = 256;
const LONGEST_TITLE = 200;

const linkSchema = z.strictObject({
  title: z.string().min(1).max(LONGEST_TITLE),
  config: vmConfigSchema,
  /** By the name that the configuration or an image uses. A URL may be relative to the page. */
  files: z.array(z.strictObject({ name: z.string().min(1), url: z.string().min(1) })).max(MOST_FILES),
  snapshot: z.string().min(1).optional(),
});

export type Link = z.output<typeof linkSchema>;

function toBase64Url(bytes: Uint8Array): string {
  const base64 = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  return base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

function fromBase64Url(text: string): Uint8Array<ArrayBuffer> {
  return bytesOfBase64(text.replaceAll("-", "+").replaceAll("_", "/"));
}

/** Unlike fflate, the browser's decompressor verifies the stream's checksum. */
async function inflate(packed: Uint8Array<ArrayBuffer>): Promise<string> {
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const reader = stream.pipeThrough(new TextDecoderStream()).getReader();
  let text = "";
  for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
    text += piece.value;
    if (text.length > LONGEST_JSON) {
      await reader.cancel();
      throw new UserError("This link describes more than any machine needs.");
    }
  }
  return text;
}

async function unpack(payload: string): Promise<unknown> {
  try {
    return JSON.parse(await inflate(fromBase64Url(payload)));
  } catch (cause) {
    if (cause instanceof UserError) throw cause;
    throw new UserError("This link is damaged or cut short. Ask for it again, and copy all of it.", {
      cause,
    });
  }
}

/** Makes an address absolute, and refuses any that is not a plain one on the web. */
export function webAddress(text: string, base?: string): string {
  const url = URL.canParse(text, base) ? new URL(text, base) : undefined;
  if (url?.protocol !== "https:" && url?.protocol !== "http:") {
    throw new UserError(`${text} is not an address that starts with https:// or http://.`);
  }
  if (url.username !== "" || url.password !== "") {
    throw new UserError(
      `The address of a file on ${url.host} holds a user name or password, which is not allowed.`,
    );
  }
  return url.href;
}

function jsonOf(link: Link): string {
  return JSON.stringify({ ...link, title: link.title.slice(0, LONGEST_TITLE) });
}

/** Whether a recipient would be let open it, for its size. */
export function fitsInLink(link: Link): boolean {
  return link.files.length <= MOST_FILES && jsonOf(link).length <= LONGEST_JSON;
}

export function fragmentOfLink(link: Link): string {
  if (!fitsInLink(link)) {
    throw new UserError(
      `This machine is too large to share. A link holds ${MOST_FILES} files and ${LONGEST_JSON} characters of settings.`,
    );
  }
  return `#${PARAMETER}=${VERSION}.${toBase64Url(zlibSync(new TextEncoder().encode(jsonOf(link))))}`;
}

export function isLink(fragment: string): boolean {
  return fragment.startsWith(`#${PARAMETER}=`);
}

/** Validates a stranger's link. Its addresses come back absolute, resolved against `page`. */
export async function parseLink(fragment: string, page: string): Promise<Link> {
  // Whatever follows the payload is the punctuation of the sentence that the link was copied from.
  const [, version = VERSION, payload = ""] = /=(\d+)\.([\w-]*)/.exec(fragment) ?? [];
  if (version !== VERSION) {
    throw new UserError(`This link is in format ${version}, and needs a newer Firmament than this site has.`);
  }
  const link = parseWith(linkSchema, await unpack(payload), "This link is not valid");
  const files = link.files.map(({ name, url }) => ({ name, url: webAddress(url, page) }));
  const missing = filesOf(link.config).find((wanted) => !files.some(({ name }) => name === wanted));
  if (missing !== undefined) {
    throw new UserError(`This link uses ${missing}, but gives no address for it.`);
  }
  return { ...link, files, snapshot: link.snapshot && webAddress(link.snapshot, page) };
}
