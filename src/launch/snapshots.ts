/** Launches that go on from a snapshot. */

import { findByName } from "../../worker/block/names.ts";
import type { LocalSource } from "../../worker/browser/protocol.ts";
import type { Pace, SnapshotSummary } from "../../worker/browser/storage/protocol.ts";
import type { SavedSnapshot } from "../../worker/browser/storage/record.ts";
import { UserError } from "../../worker/bus/user-error.ts";
import { servedFilesOf } from "../../worker/config/network.ts";
import { failureOf } from "../../worker/browser/failure.ts";
import { formatSize } from "../components/format.ts";
import { Cancelled } from "../dialogue/dialogue.ts";
import { ask } from "../saved/ask-for-files.ts";
import { createSaved, partsOf } from "../saved/records.ts";
import type { SavedMachines } from "../saved/saved-machines.ts";
import { FOLDER_DESCRIPTION } from "./folders.ts";
import { type Launch, localFilesOf, nameOf, type Part } from "./launch.ts";
import type { Surroundings } from "./launcher.ts";
import { type Item, recognise } from "./recognise.ts";
import { ROLE_NAMES, roleOf } from "./roles.ts";

export const SNAPSHOT_EXTENSION = ".snapshot";

/** What a snapshot names and does not hold. */
interface Need {
  readonly file: string;
  /** Of a disk. A folder has none, however it is used. */
  readonly size?: number;
}

export interface ExaminedSnapshot extends SnapshotSummary {
  readonly file: File;
}

/** Gives `undefined` for a file that is no snapshot. Damage past its description is found later. */
export async function examineSnapshot(
  saved: SavedMachines,
  file: File,
): Promise<ExaminedSnapshot | undefined> {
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

export function addSnapshot(
  saved: SavedMachines,
  savedId: string,
  file: File,
  pace: Pace = "full speed",
): Promise<void> {
  return saved.change(() =>
    saved.run("Storing the snapshot", (library, onProgress) =>
      library.addSnapshot(savedId, file, pace, onProgress),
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
  const examined = await examineSnapshot(page.saved, file);
  if (!examined) throw new UserError(`${file.name} is damaged: it no longer starts like a snapshot.`);
  await page.saved.call((library) => library.verifySnapshot(file));
  const parts = await partsOf(page.saved, page.dialogue, launch.title, snapshot.parts, localFilesOf(launch));
  return { ...launch, config: withAnyFlash(examined.config), parts, snapshot: { type: "local", file } };
}

/** Only within `saved.change`. Damage must be found before a machine is given up, and otherwise the restore finds it. */
function extractFiles(page: Surroundings, { file }: ExaminedSnapshot): Promise<LocalSource[]> {
  const verify = page.current() !== undefined;
  return page.saved.run(`Unpacking ${file.name}`, (library, onProgress) =>
    library.extractFiles(file, { verify }, onProgress),
  );
}

/**
 * Makes a new saved machine of a snapshot, so that no other loses its disks to it. `parts` has those disks, and
 * `copies` the files that the snapshot holds.
 */
function machineOf(
  { saved }: Surroundings,
  { file, config }: ExaminedSnapshot,
  copies: readonly LocalSource[],
  { title, parts }: Pick<Launch, "title" | "parts">,
): Promise<Launch> {
  const held = copies.map((source): Part => {
    const { name } = source.file;
    const known = parts.find(({ key }) => key === name);
    return { key: name, description: known?.description ?? ROLE_NAMES[roleOf(config, name)], source };
  });
  const others = parts.filter(({ key }) => !held.some((part) => part.key === key));
  const snapshot = { type: "local", file } as const;
  return createSaved(
    saved,
    { title, config: withAnyFlash(config), parts: [...others, ...held], snapshot },
    [],
  );
}

/** As `machineOf`, with the snapshot among the machine's own. */
export async function keepSnapshot(
  page: Surroundings,
  snapshot: ExaminedSnapshot,
  from: Pick<Launch, "title" | "parts">,
): Promise<Launch> {
  const launch = await page.saved.change(async () => {
    const copies = await extractFiles(page, snapshot);
    return machineOf(page, snapshot, copies, from);
  });
  await addSnapshot(page.saved, launch.savedId!, snapshot.file);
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

function needsOf({ config, disks, heldFolders }: ExaminedSnapshot): Need[] {
  const folders = config.devices
    .flatMap((device) => (device.type === "virtio-fs" ? [{ file: device.folder }] : []))
    .filter(({ file }) => !heldFolders.includes(file));
  const images = disks.map(({ file, size }) =>
    roleOf(config, file) === "fat-disk" ? { file } : { file, size },
  );
  const served = (config.networks ?? []).flatMap(servedFilesOf).map((file) => ({ file }));
  return [...images, ...folders, ...served].filter(
    (need, index, all) => all.findIndex(({ file }) => file === need.file) === index,
  );
}

function couldMeet({ size }: Need, { kind, role, diskSize = size }: Item): boolean {
  if (kind === "folder") return size === undefined;
  return size !== undefined && role !== "spare" && diskSize === size;
}

/** By name, or else as the only folder left, or the only image of the right size. */
function pair(needs: readonly Need[], items: readonly Item[]): Map<Need, Item> {
  const pairs = new Map<Need, Item>();
  const unpaired = (): Item[] => items.filter((item) => ![...pairs.values()].includes(item));
  for (const need of needs) {
    const name = findByName(
      need.file,
      unpaired().map(({ key }) => key),
    );
    const item = items.find(({ key }) => key === name);
    if (item) pairs.set(need, item);
  }
  for (const need of needs.filter((open) => !pairs.has(open))) {
    const fitting = unpaired().filter((item) => couldMeet(need, item));
    if (fitting.length === 1) pairs.set(need, fitting[0]);
  }
  return pairs;
}

function checkSizes(snapshot: ExaminedSnapshot, pairs: ReadonlyMap<Need, Item>): void {
  for (const [{ size }, item] of pairs) {
    if (size !== undefined && item.diskSize !== undefined && item.diskSize !== size) {
      throw new UserError(
        `${nameOf(item)} is a disk of ${formatSize(item.diskSize)}, but ${snapshot.file.name} was saved with ` +
          `one of ${formatSize(size)}.`,
      );
    }
  }
}

/** The snapshot's needs and the files beneath them, from `sources` and whatever more the user is asked for. */
async function gatherNeeds(
  { saved, dialogue }: Surroundings,
  snapshot: ExaminedSnapshot,
  sources: readonly LocalSource[],
): Promise<Part[]> {
  const needs = needsOf(snapshot);
  let items: Item[] = [];
  for (let offered = sources; ; ) {
    let problem: string | undefined;
    try {
      const added = await recognise(offered, saved);
      const all = [...items.filter(({ key }) => !added.some((item) => item.key === key)), ...added];
      checkSizes(snapshot, pair(needs, all));
      if (offered.length > 0 && pair(needs, all).size === pair(needs, items).size) {
        problem = `${offered[0].file.name} has neither the name nor the size of a disk that is missing.`;
      }
      items = all;
    } catch (error) {
      if (error instanceof Cancelled) throw error;
      problem = failureOf(error).message;
    }
    const pairs = pair(needs, items);
    const wanted = needs.filter((need) => !pairs.has(need)).map(({ file, size }) => ({ name: file, size }));
    if (wanted.length === 0) {
      const beneath = items.filter(
        ({ role, key }) => role === "spare" && !needs.some(({ file }) => file === key),
      );
      return [...[...pairs].map(([need, item]) => ({ ...item, key: need.file })), ...beneath];
    }
    const files = await ask(
      dialogue,
      `Restore ${snapshot.file.name}`,
      wanted,
      problem ? { problem } : undefined,
    );
    offered = files.map((file) => ({ type: "local", file }));
  }
}

/** The snapshot's own copies of shared folders, as if the user had brought them. */
async function heldFolderParts(
  saved: SavedMachines,
  { file, heldFolders }: ExaminedSnapshot,
): Promise<Part[]> {
  const parts: Part[] = [];
  for (const key of heldFolders) {
    const source = await saved.run(`Unpacking ${key}`, (library, onProgress) =>
      library.extractFolder(file, key, onProgress),
    );
    parts.push({ key, description: FOLDER_DESCRIPTION, source });
  }
  return parts;
}

async function gatherParts(
  page: Surroundings,
  snapshot: ExaminedSnapshot,
  sources: readonly LocalSource[],
): Promise<Part[]> {
  const needed = await gatherNeeds(page, snapshot, sources).finally(() =>
    page.dialogue.request.set(undefined),
  );
  const held = await heldFolderParts(page.saved, snapshot);
  return [...needed, ...held.filter(({ key }) => !needed.some((part) => part.key === key))];
}

/** The files that a snapshot was saved with, if that happened in this browser. */
async function knownParts(
  page: Surroundings,
  snapshot: ExaminedSnapshot,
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

/** `files` came with the snapshot, and may be its disks or folders. The machine has no copy of the snapshot yet. */
export function launchBroughtSnapshot(
  page: Surroundings,
  snapshot: ExaminedSnapshot,
  files: readonly File[],
): Promise<Launch> {
  return page.saved.change(async () => {
    const [copies, sources] = await Promise.all([
      extractFiles(page, snapshot),
      Promise.all(files.map((file) => page.saved.sourceOf(file))),
    ]);
    const parts = (await knownParts(page, snapshot, files)) ?? (await gatherParts(page, snapshot, sources));
    const title = snapshot.file.name.replace(/\.snapshot$/, "");
    const launch = await machineOf(page, snapshot, copies, { title, parts });
    page.dialogue.tell(`${snapshot.file.name} is a snapshot. It goes on as a saved machine of its own.`);
    return launch;
  });
}
