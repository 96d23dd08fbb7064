import type { ExportFormat } from "../../block/export.ts";
import type { JobOptions } from "../../block/progress.ts";
import { openSnapshot } from "../../machine/snapshot/snapshot.ts";
import { BlobFile } from "../blob-file.ts";
import { failureOf } from "../failure.ts";
import type { FileSource, LocalSource, MachinePlan } from "../protocol.ts";
import { copyFile, copyTree } from "./copy.ts";
import { exportSavedDisk, sweepDownloads } from "./downloads.ts";
import { identify } from "./identity.ts";
import {
  examine,
  examineSnapshot,
  keep,
  poolFilesOf,
  poolFolderOf,
  unpack,
  verifySnapshot,
} from "./intake.ts";
import { ifFreeToSweep, withMachineLocked, withoutSweeping } from "./locks.ts";
import { refuseWhenFull, withRoom } from "./opfs-file.ts";
import { bytesUnder, directoryAt, entriesOf, ifPresent, removeFrom } from "./opfs.ts";
import { addToPool, readFromPool, sweepPool } from "./pool.ts";
import { throttled } from "./progress.ts";
import type { ExtractOptions, Library, Listing, Pace, ProgressListener, SavedMachine } from "./protocol.ts";
import {
  createRecord,
  findRecord,
  MACHINES_FOLDER,
  machineDirectory,
  RECORD_ENTRIES,
  readRecord,
  updateRecord,
} from "./record-file.ts";
import { type MachineRecord, poolEntriesOf, type SavedPart, type SavedSnapshot } from "./record.ts";
import { changeSavedVariables, readSavedVariables } from "./saved-variables.ts";
import { sweepTemporaryFiles } from "./temporary.ts";

/** Includes folders whose machine was never finished, which have neither a record nor a problem. */
async function readMachines(): Promise<SavedMachine[]> {
  const folders = await entriesOf(await ifPresent(directoryAt([MACHINES_FOLDER])));
  return Promise.all(
    folders.map(async (folder) => {
      const machine = { id: folder.name, bytes: await bytesUnder(folder) };
      try {
        const record = await findRecord(machine.id);
        const pooled = record ? [...poolEntriesOf(record).values()] : [];
        return { ...machine, record, bytes: pooled.reduce((sum, size) => sum + size, machine.bytes) };
      } catch (error) {
        return { ...machine, problem: failureOf(error).message };
      }
    }),
  );
}

async function removeMachine(id: string): Promise<void> {
  await removeFrom(await directoryAt([MACHINES_FOLDER]), id);
}

async function sweep(): Promise<void> {
  const machines = await readMachines();
  for (const { id, record, problem } of machines) {
    if (!record && !problem) await removeMachine(id);
  }
  // There is no telling which files a record that can't be read needs.
  if (!machines.some(({ problem }) => problem)) {
    await sweepPool(
      new Set(machines.flatMap(({ record }) => (record ? [...poolEntriesOf(record).keys()] : []))),
    );
  }
  await sweepDownloads();
  await sweepTemporaryFiles();
}

export class OpfsLibrary implements Library {
  readonly examine = examine;
  readonly examineSnapshot = examineSnapshot;
  readonly verifySnapshot = verifySnapshot;
  readonly identify = identify;
  readonly readFromPool = readFromPool;
  readonly read = readRecord;
  readonly readVariables = readSavedVariables;
  readonly changeVariables = changeSavedVariables;
  private cancellation = new AbortController();

  unpack(file: File, onProgress: ProgressListener): Promise<LocalSource[]> {
    return unpack(file, this.job(onProgress));
  }

  extractFiles(
    snapshot: File,
    options: ExtractOptions,
    onProgress: ProgressListener,
  ): Promise<LocalSource[]> {
    return poolFilesOf(snapshot, options, this.job(onProgress));
  }

  extractFolder(snapshot: File, name: string, onProgress: ProgressListener): Promise<LocalSource> {
    return poolFolderOf(snapshot, name, this.job(onProgress));
  }

  keep(name: string, source: FileSource, onProgress: ProgressListener): Promise<SavedPart["place"]> {
    return keep(name, source, this.job(onProgress));
  }

  async list(): Promise<Listing> {
    const machines = (await readMachines())
      .filter(({ record, problem }) => record ?? problem)
      .toSorted((first, second) => (second.record?.lastUsed ?? 0) - (first.record?.lastUsed ?? 0));
    const { usage = 0, quota = 0 } = await navigator.storage.estimate();
    return { machines, usedBytes: usage, quotaBytes: quota };
  }

  async create(record: MachineRecord): Promise<string> {
    const id = crypto.randomUUID();
    await withRoom(record.name, refuseWhenFull, () => createRecord(id, record));
    return id;
  }

  update(id: string, change: Partial<MachineRecord>): Promise<void> {
    return updateRecord(id, () => change);
  }

  async duplicate(id: string, name: string, onProgress: ProgressListener): Promise<void> {
    const job = this.job(onProgress);
    const record = await readRecord(id);
    const copyId = crypto.randomUUID();
    const copy = async (): Promise<void> => {
      const target = await machineDirectory(copyId, { create: true });
      await copyTree(await machineDirectory(id), target, { name, leftOut: RECORD_ENTRIES }, job);
      await createRecord(copyId, { ...record, name, origin: [], lastUsed: Date.now() });
    };
    await withMachineLocked(id, record.name, () =>
      withoutSweeping(() => withRoom(name, refuseWhenFull, copy)),
    );
  }

  remove(id: string, name: string): Promise<void> {
    return withMachineLocked(id, name, () => removeMachine(id));
  }

  async addSnapshot(id: string, snapshot: File, pace: Pace, onProgress: ProgressListener): Promise<void> {
    const job = this.job(onProgress);
    const { parts } = await readRecord(id);
    const { savedAt } = await openSnapshot(new BlobFile(snapshot.name, snapshot));
    const entry = await addToPool("the snapshot", (target) => copyFile(snapshot, target, job, pace));
    await updateRecord(id, ({ snapshots }) => ({
      snapshots: [...snapshots, { entry, savedAt, size: snapshot.size, parts }],
    }));
  }

  removeSnapshot(id: string, { entry }: SavedSnapshot): Promise<void> {
    return updateRecord(id, ({ snapshots }) => ({
      snapshots: snapshots.filter((snapshot) => snapshot.entry !== entry),
    }));
  }

  exportDisk(
    plan: MachinePlan,
    key: string,
    format: ExportFormat,
    onProgress: ProgressListener,
  ): Promise<Blob> {
    return exportSavedDisk(plan, key, format, this.job(onProgress));
  }

  sweep(): Promise<void> {
    return ifFreeToSweep(sweep);
  }

  async cancel(): Promise<void> {
    this.cancellation.abort();
    this.cancellation = new AbortController();
  }

  private job(onProgress: ProgressListener): JobOptions {
    return { signal: this.cancellation.signal, onProgress: throttled(onProgress) };
  }
}
