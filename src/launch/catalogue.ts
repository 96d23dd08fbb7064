import type { DownloadSource } from "../../worker/browser/protocol.ts";
import { UserError } from "../../worker/bus/user-error.ts";
import { type GuestManifest, MANIFEST_NAME, parseGuestManifest } from "../../worker/config/guests.ts";

/** The firmware and demos that were published beside the page. */
export interface Catalogue extends GuestManifest {
  /** The absolute URL of their folder. */
  readonly folder: string;
}

/** A published file, ready to be named in a plan. */
export interface CatalogueFile {
  readonly description: string;
  readonly source: DownloadSource;
}

function unavailable(reason: string): UserError {
  return new UserError(
    `The list of demos and firmware (${MANIFEST_NAME}) could not be downloaded: ${reason}.`,
  );
}

export async function fetchCatalogue(folder: URL): Promise<Catalogue> {
  const response = await fetch(new URL(MANIFEST_NAME, folder), { cache: "no-cache" }).catch(() => {
    throw unavailable("the server can't be reached");
  });
  if (!response.ok) {
    throw unavailable(`the server answered ${response.status}`);
  }
  const json: unknown = await response.json().catch(() => {
    throw unavailable("the server sent something that is not JSON");
  });
  return { ...parseGuestManifest(json), folder: folder.href };
}

export function catalogueFile(catalogue: Catalogue, name: string): CatalogueFile {
  const file = catalogue.files.find((candidate) => candidate.name === name);
  if (!file) {
    throw new UserError(`${MANIFEST_NAME} uses ${name}, but does not list it.`);
  }
  const { description, size, sha256 } = file;
  return {
    description,
    source: { type: "download", url: new URL(name, catalogue.folder).href, size, sha256 },
  };
}

export function builtInRoms(catalogue: Catalogue): Map<string, DownloadSource> {
  return new Map(catalogue.roms?.map((name) => [name, catalogueFile(catalogue, name).source]));
}
