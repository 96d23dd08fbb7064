/** Launches that go on from a snapshot. */

import { findByName } from "../../worker/block/names.ts";
import type { SnapshotSummary } from "../../worker/browser/storage/protocol.ts";
import type { SavedSnapshot } from "../../worker/browser/storage/record.ts";
import { UserError } from "../../worker/bus/user-error.ts";
import { failureOf } from "../../worker/browser/failure.ts";
import { formatSize } from "../components/format.ts";
import { Cancelled } from "../dialogue/dialogue.ts";
import { ask } from "../saved/ask-for-files.ts";
import { createSaved, partsOf } from "../saved/records.ts";
import type { SavedMachines } from "../saved/saved-machines.ts";
import { type Launch, localFilesOf, nameOf, type Part } from "./launch.ts";
import type { Surroundings } from "./launcher.ts";
import { type Item, recognise } from "./recognise.ts";
import { ROLE_NAMES, roleOf } from "./roles.ts";

export const SNAPSHOT_EXTENSION = ".snapshot";

type NeededDisk = SnapshotSummary["disks"][number];

export interface CheckedSnapshot extends SnapshotSummary {
  readonly file: File;
}

/** Gives `undefined` for a file that is no snapshot, and rejects a damaged one. */
export async function checkSnapshot(saved: SavedMachines, file: File): Promise<CheckedSnapshot | undefined> {
  const summary = await saved.call((library) => library.examineSnapshot(file));
  return summary && { ...summary, file };
}

export function readSavedSnapshot(
  saved: SavedMachines,
  title: string,
  { entry, savedAt }: SavedSnapshot,
): Promise<File> {
  const time = new Date(savedAt).toISOString().slice(0, "2026-01-31T12:00:00".length).replaceAll(":", "");
  return saved.call((library) => library.readFromPool(entry, `${title} ${time}${SNAPSHOT_EXTENSION}`));
}

export function addSnapshot(saved: SavedMachines, savedId: string, file: File): Promise<void> {
  return saved.change(() =>
    saved.run("Storing the snapshot", (library, onProgress) =>
      library.addSnapshot(savedId, file, onProgress),
    ),
  );
}

/** Takes a saved machine back to one of its snapshots, with the settings and the files that it had then. */
export async function launchSavedSnapshot(
  page: Surroundings,
  launch: Launch,
  snapshot: SavedSnapshot,
): Promise<Launch> {
  const file = await readSavedSnapshot(page.saved, launch.title, snapshot);
  const checked = await checkSnapshot(page.saved, file);
  if (!checked) throw new UserError(`${file.name} is damaged: it no longer starts like a snapshot.`);
  const parts = await partsOf(page.saved, page.dialogue, launch.title, snapshot.parts, localFilesOf(launch));
  return { ...launch, config: withAnyFlash(checked.config), parts, snapshot: { type: "local", file } };
}

/** Makes a new saved machine of a snapshot, so that no other loses its disks to it. `parts` has those disks. */
export async function keepSnapshot(
  { saved }: Surroundings,
  { file, config, heldFiles }: CheckedSnapshot,
  { title, parts }: Pick<Launch, "title" | "parts">,
): Promise<Launch> {
  const held = heldFiles.map((copy): Part => {
    const known = parts.find(({ key }) => key === copy.name);
    const description = known?.description ?? ROLE_NAMES[roleOf(config, copy.name)];
    return { key: copy.name, description, source: { type: "local", file: copy } };
  });
  const others = parts.filter(({ key }) => !held.some((part) => part.key === key));
  const snapshot = { type: "local", file } as const;
  const launch = await createSaved(
    saved,
    { title, config: withAnyFlash(config), parts: [...others, ...held], snapshot },
    [],
  );
  await addSnapshot(saved, launch.savedId!, file);
  return launch;
}

/** A snapshot's copy of flash is raw, whatever the format of the image that it came from. */
function withAnyFlash(config: Launch["config"]): Launch["config"] {
  const { firmware } = config;
  if (firmware.type === "rom") return config;
  const code = { ...firmware.code, format: undefined };
  const variables = firmware.variables && { ...firmware.variables, format: undefined };
  return { ...config, firmware: { ...firmware, code, variables } };
}

/** By name, or else as the only image left of the right size. */
function pairDisks(disks: readonly NeededDisk[], items: readonly Item[]): Map<NeededDisk, Item> {
  const pairs = new Map<NeededDisk, Item>();
  const unpaired = (): Item[] => items.filter((item) => ![...pairs.values()].includes(item));
  for (const disk of disks) {
    const name = findByName(
      disk.file,
      unpaired().map(({ key }) => key),
    );
    const item = items.find(({ key }) => key === name);
    if (item) pairs.set(disk, item);
  }
  for (const disk of disks.filter((needed) => !pairs.has(needed))) {
    const fitting = unpaired().filter(
      ({ role, diskSize = disk.size }) => role !== "spare" && diskSize === disk.size,
    );
    if (fitting.length === 1) pairs.set(disk, fitting[0]);
  }
  return pairs;
}

function checkSizes(snapshot: CheckedSnapshot, pairs: ReadonlyMap<NeededDisk, Item>): void {
  for (const [{ size }, item] of pairs) {
    if (item.diskSize !== undefined && item.diskSize !== size) {
      throw new UserError(
        `${nameOf(item)} is a disk of ${formatSize(item.diskSize)}, but ${snapshot.file.name} was saved with ` +
          `one of ${formatSize(size)}.`,
      );
    }
  }
}

/** The snapshot's disks and the files beneath them, from `files` and whatever more the user is asked for. */
async function gatherDisks(
  { saved, dialogue }: Surroundings,
  snapshot: CheckedSnapshot,
  files: readonly File[],
): Promise<Part[]> {
  const disks = snapshot.disks.filter(
    (disk, index, all) => all.findIndex(({ file }) => file === disk.file) === index,
  );
  let items: Item[] = [];
  for (let offered = files; ; ) {
    let problem: string | undefined;
    try {
      const added = await recognise(
        offered.map((file) => ({ type: "local", file })),
        saved,
      );
      const all = [...items.filter(({ key }) => !added.some((item) => item.key === key)), ...added];
      checkSizes(snapshot, pairDisks(disks, all));
      if (offered.length > 0 && pairDisks(disks, all).size === pairDisks(disks, items).size) {
        problem = `${offered[0].name} has neither the name nor the size of a disk that is missing.`;
      }
      items = all;
    } catch (error) {
      if (error instanceof Cancelled) throw error;
      problem = failureOf(error).message;
    }
    const pairs = pairDisks(disks, items);
    const wanted = disks.filter((disk) => !pairs.has(disk)).map(({ file, size }) => ({ name: file, size }));
    if (wanted.length === 0) {
      const beneath = items.filter(
        ({ role, key }) =>
          (role === "spare" || role === "shared-folder") && !disks.some(({ file }) => file === key),
      );
      return [...[...pairs].map(([disk, item]) => ({ ...item, key: disk.file })), ...beneath];
    }
    offered = await ask(dialogue, `Restore ${snapshot.file.name}`, wanted, problem ? { problem } : undefined);
  }
}

/** The files that a snapshot was saved with, if that happened in this browser. */
async function knownParts(
  page: Surroundings,
  snapshot: CheckedSnapshot,
  files: readonly File[],
): Promise<Part[] | undefined> {
  const { saved, dialogue } = page;
  const records = ((await saved.refresh())?.machines ?? []).flatMap(({ record }) => record ?? []);
  const twin = records
    .flatMap(({ snapshots }) => snapshots)
    .find(({ savedAt, size }) => savedAt === snapshot.savedAt && size === snapshot.file.size);
  return (
    twin &&
    partsOf(saved, dialogue, snapshot.file.name, twin.parts, [...files, ...localFilesOf(page.current())])
  );
}

/** `files` came with the snapshot, and may be its disks. */
export function launchBroughtSnapshot(
  page: Surroundings,
  snapshot: CheckedSnapshot,
  files: readonly File[],
): Promise<Launch> {
  return page.saved.change(async () => {
    const parts =
      (await knownParts(page, snapshot, files)) ??
      (await gatherDisks(page, snapshot, files).finally(() => page.dialogue.request.set(undefined)));
    const title = snapshot.file.name.replace(/\.snapshot$/, "");
    const launch = await keepSnapshot(page, snapshot, { title, parts });
    page.dialogue.tell(`${snapshot.file.name} is a snapshot. It goes on as a saved machine of its own.`);
    return launch;
  });
}
