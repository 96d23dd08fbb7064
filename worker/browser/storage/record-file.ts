/** A record is kept twice, and a change replaces the older copy, so a tab may be killed at any moment. */

import { UserError } from "../../bus/user-error.ts";
import { writeEntry } from "./copy.ts";
import { withRecordLocked } from "./locks.ts";
import { type Directory, directoryAt, fileIn, ifPresent } from "./opfs.ts";
import { decodeRecord, encodeRecord, type MachineRecord, type Revision } from "./record.ts";

export const MACHINES_FOLDER = "machines";
export const RECORD_ENTRIES = ["record-0", "record-1"];

export function machineDirectory(id: string, options?: { create: boolean }): Promise<Directory> {
  return directoryAt([MACHINES_FOLDER, id], options);
}

async function readLatest(id: string): Promise<Revision | undefined> {
  const directory = await ifPresent(machineDirectory(id));
  if (!directory) return undefined;
  const files = await Promise.all(RECORD_ENTRIES.map((entry) => ifPresent(fileIn(directory, entry))));
  const texts = await Promise.all(files.map(async (file) => (await file?.text()) ?? ""));
  const intact = (await Promise.all(texts.map(decodeRecord))).filter((copy) => copy !== undefined);
  if (intact.length === 0 && texts.some((text) => text !== "")) {
    throw new UserError("Its record is damaged.");
  }
  return intact.toSorted((first, second) => first.revision - second.revision).at(-1);
}

async function readExisting(id: string): Promise<Revision> {
  const latest = await readLatest(id);
  if (!latest) throw new UserError("This machine has been deleted.");
  return latest;
}

async function write(id: string, next: Revision): Promise<void> {
  const bytes = new TextEncoder().encode(await encodeRecord(next));
  const entry = RECORD_ENTRIES[next.revision % RECORD_ENTRIES.length];
  await writeEntry(await machineDirectory(id, { create: true }), entry, next.record.name, async (file) => {
    // Writing over the old copy needs no more room, so a snapshot can be deleted when the quota is full.
    await file.write(0, bytes);
    await file.resize(bytes.length);
  });
}

/** Gives `undefined` for a folder whose machine was never finished. */
export async function findRecord(id: string): Promise<MachineRecord | undefined> {
  return (await withRecordLocked(id, () => readLatest(id)))?.record;
}

export async function readRecord(id: string): Promise<MachineRecord> {
  return (await withRecordLocked(id, () => readExisting(id))).record;
}

export function createRecord(id: string, record: MachineRecord): Promise<void> {
  return withRecordLocked(id, async () => {
    for (const revision of RECORD_ENTRIES.keys()) {
      await write(id, { revision, record });
    }
  });
}

export function updateRecord(
  id: string,
  change: (record: MachineRecord) => Partial<MachineRecord>,
): Promise<void> {
  return withRecordLocked(id, async () => {
    const { revision, record } = await readExisting(id);
    await write(id, { revision: revision + 1, record: { ...record, ...change(record) } });
  });
}
