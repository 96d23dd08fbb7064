import type { FileSource } from "../../worker/browser/protocol.ts";
import { withOverlays } from "../settings/config-files.ts";
import { type Catalogue, catalogueFile } from "../launch/catalogue.ts";
import type { Launch, Part } from "../launch/launch.ts";
import { isLink, parseLink } from "./link.ts";

/** An exported page names its machine in a `<meta>` of this name, as a link's fragment. */
export const MACHINE_META = "firmament-machine";

/** The link in the address, or for a bare address the one that an exported page carries. */
export function linkOfPage(): string | undefined {
  const fragment =
    location.hash || document.querySelector<HTMLMetaElement>(`meta[name=${MACHINE_META}]`)?.content;
  return fragment && isLink(fragment) ? fragment : undefined;
}

/** One of the site's own files is fetched as the demos fetch it, and checked against its hash. */
export function partAt(key: string, url: string, catalogue: Catalogue | undefined): Part {
  const listed = catalogue?.files.find(({ name }) => new URL(name, catalogue.folder).href === url);
  if (catalogue && listed) {
    return { key, ...catalogueFile(catalogue, listed.name) };
  }
  return { key, description: `From ${new URL(url).host}`, source: { type: "remote", url } };
}

/** The machine is always a new one: nothing in a link can name a saved machine or a stored file. */
export async function launchLink(fragment: string, loadCatalogue: () => Promise<Catalogue>): Promise<Launch> {
  const link = await parseLink(fragment, document.baseURI);
  const catalogue = await loadCatalogue().catch(() => undefined);
  const snapshot: FileSource | undefined = link.snapshot ? { type: "remote", url: link.snapshot } : undefined;
  return {
    title: link.title,
    config: withOverlays(link.config),
    parts: link.files.map(({ name, url }) => partAt(name, url, catalogue)),
    snapshot,
  };
}
