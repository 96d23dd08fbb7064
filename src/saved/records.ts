/** From a launch to a saved machine's record, and back. */

import type { FileIdentity } from "../../worker/browser/storage/identity.ts";
import type { SavedPart } from "../../worker/browser/storage/record.ts";
import type { Dialogue } from "../dialogue/dialogue.ts";
import { type Launch, type Part, unusedKey } from "../launch/launch.ts";
import { askForFiles, wantedByIdentity } from "./ask-for-files.ts";
import type { SavedMachines } from "./saved-machines.ts";

/** `name`, or else `name (2)` and so on. */
export function unusedName(saved: SavedMachines, name: string): string {
  const machines = saved.listing.value?.machines ?? [];
  return unusedKey(
    name,
    machines.map(({ record }) => ({ key: record?.name ?? "" })),
  );
}

/** Only within `saved.change`. Resolves to the launch of the new saved machine. */
export async function createSaved(
  saved: SavedMachines,
  launch: Launch,
  origin: readonly FileIdentity[],
): Promise<Launch> {
  const stored = await saved.store(launch.parts);
  if (!saved.listing.value) await saved.refresh();
  const name = unusedName(saved, launch.title);
  const record = { name, config: launch.config, parts: stored.saved, lastUsed: Date.now() };
  const savedId = await saved.call((library) =>
    library.create({ ...record, origin: [...origin], snapshots: [] }),
  );
  // Without this a browser may clear the site's storage when the disk runs low.
  void navigator.storage.persist();
  return { ...launch, title: name, parts: stored.parts, savedId };
}

export function updateSaved(saved: SavedMachines, id: string, launch: Launch): Promise<Launch> {
  return saved.change(async () => {
    const stored = await saved.store(launch.parts);
    const change = { config: launch.config, parts: stored.saved, lastUsed: Date.now() };
    await saved.call((library) => library.update(id, change));
    return { ...launch, parts: stored.parts };
  });
}

/** Finds the files that a record names. The user is asked for those that are neither stored nor `atHand`. */
export async function partsOf(
  saved: SavedMachines,
  dialogue: Dialogue,
  machineName: string,
  parts: readonly SavedPart[],
  atHand: readonly File[],
): Promise<Part[]> {
  const places = parts.map((part) => part.place).filter((place) => place.type === "user");
  const wanted = places.map(({ name, identity }) =>
    wantedByIdentity(name, identity, (file) => saved.identify(file)),
  );
  const files = await askForFiles(dialogue, `Open ${machineName}`, wanted, atHand);
  return Promise.all(
    parts.map(async ({ key, description, place }) => {
      if (place.type !== "user") return { key, description, source: await saved.sourceAt(place, undefined) };
      const file = files[places.indexOf(place)];
      // The file may have been renamed, or copied with a new date, and is known by the new from now on.
      const identity = { ...place.identity, modified: file.lastModified };
      return { key, description, source: { type: "local" as const, file, identity } };
    }),
  );
}
