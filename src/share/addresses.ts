/** Where a link can point for each of a machine's files. */

import type { FileSource } from "../../worker/browser/protocol.ts";
import { sha256 } from "../../worker/browser/sha256.ts";
import type { Catalogue } from "../launch/catalogue.ts";
import type { Launch, Part } from "../launch/launch.ts";
import { fitsInLink, fragmentOfLink } from "./link.ts";

/** The site's folder, which ends with a slash. */
export function siteFolder(): string {
  return new URL(".", document.baseURI).href;
}

/** A file of this site is named relative to it, so that the link outlasts a move. */
export function relativeToSite(url: string): string {
  return url.startsWith(siteFolder()) ? `./${url.slice(siteFolder().length)}` : url;
}

/** A saved machine has its own copy of the site's firmware, which is known again by its hash. */
async function publishedCopyOf(file: File, catalogue: Catalogue): Promise<string | undefined> {
  const candidates = catalogue.files.filter(({ size }) => size === file.size);
  if (candidates.length === 0) return undefined;
  const hash = await sha256(new Uint8Array(await file.arrayBuffer()));
  const match = candidates.find((candidate) => candidate.sha256 === hash);
  return match && new URL(match.name, catalogue.folder).href;
}

async function addressOf(source: FileSource, catalogue: Catalogue | undefined): Promise<string | undefined> {
  if (source.type !== "local") return source.url;
  return catalogue && publishedCopyOf(source.file, catalogue).catch(() => undefined);
}

/** By key. A file that is only on this computer has none. */
export async function addressesOf(
  parts: readonly Part[],
  catalogue: Catalogue | undefined,
): Promise<Map<string, string>> {
  const addresses = new Map<string, string>();
  for (const { key, source } of parts) {
    const address = await addressOf(source, catalogue);
    if (address) addresses.set(key, address);
  }
  return addresses;
}

/** `undefined` for a machine with a file that is only on this computer, or that is too large for a link. */
export function fragmentOfLaunch({ title, config, parts }: Launch): string | undefined {
  const files = parts.flatMap(({ key, source }) =>
    source.type === "local" ? [] : [{ name: key, url: relativeToSite(source.url) }],
  );
  const link = { title, config, files };
  return files.length === parts.length && fitsInLink(link) ? fragmentOfLink(link) : undefined;
}
