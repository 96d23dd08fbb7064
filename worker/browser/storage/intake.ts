/** Looks into the files that the user brings, and copies or unpacks them into the pool. */

import { readBootRecords } from "../../block/boot/boot-records.ts";
import type { RandomAccessFile } from "../../block/file.ts";
import { diskAsFile } from "../../block/file-views.ts";
import { allFinished } from "../../block/mutex.ts";
import { baseName, findCompanion } from "../../block/names.ts";
import { openImage, type Resolver } from "../../block/open-image.ts";
import { type ContentKind, probe } from "../../block/probe.ts";
import { recogniseProgram } from "../../block/programs.ts";
import type { JobOptions } from "../../block/progress.ts";
import { listPacked } from "../../block/unpack.ts";
import { UserError } from "../../bus/user-error.ts";
import { isPackedFolder } from "../../files/stored/catalogue.ts";
import { extractFolder, heldFolders } from "../../machine/snapshot/folders.ts";
import { isSnapshot, SNAPSHOT_MAGIC } from "../../machine/snapshot/signature.ts";
import { openSnapshot, type Snapshot } from "../../machine/snapshot/snapshot.ts";
import { BlobFile } from "../blob-file.ts";
import { download } from "../download.ts";
import type { DownloadSource, FileSource, LocalSource } from "../protocol.ts";
import { findBootFiles } from "./boot-files.ts";
import { copyFile } from "./copy.ts";
import { identify, identifyWritten, LARGEST_WHOLLY_HASHED } from "./identity.ts";
import { addToPool, readFromPool } from "./pool.ts";
import type { Examination, ExtractOptions, SnapshotSummary } from "./protocol.ts";
import type { SavedPart } from "./record.ts";

/** Copying a larger file would delay the boot, so the user is asked for it again instead. */
const LARGEST_COPIED = LARGEST_WHOLLY_HASHED;
/** Enough for a disk in extents. The smallest files of a larger zip are left in it. */
const MOST_UNPACKED = 256;

async function startsLikeSnapshot(source: RandomAccessFile): Promise<boolean> {
  const head = new Uint8Array(SNAPSHOT_MAGIC.length);
  await source.read(0, head);
  return isSnapshot(head);
}

function resolverAmong(files: readonly File[]): Resolver {
  return async (name, from) => {
    const file = findCompanion(name, from, files);
    return file && new BlobFile(file.name, file);
  };
}

async function lookInto(
  contents: RandomAccessFile,
  kind: ContentKind,
): Promise<Pick<Examination, "boot" | "pciVendor">> {
  if (kind === "disk" || kind === "iso") return { boot: await readBootRecords(contents) };
  const { method, pciVendor } = (await recogniseProgram(contents)) ?? {};
  return { boot: method && { methods: [method] }, pciVendor };
}

export async function examine(file: File, companions?: readonly File[]): Promise<Examination> {
  const source = new BlobFile(file.name, file);
  if (await isPackedFolder(source)) {
    return { kind: "folder", format: "raw", needs: [], bootFiles: await findBootFiles(file) };
  }
  if (await startsLikeSnapshot(source)) {
    throw new UserError(
      `${file.name} is a snapshot, not a disk. Drop it on the page as it was saved, unpacked.`,
    );
  }
  const found = await probe(source);
  if (found.kind === "wrapped" || (found.needs.length > 0 && !companions)) {
    return found;
  }
  const disk = await openImage(source, { format: found.format, resolve: resolverAmong(companions ?? []) });
  return { ...found, diskSize: disk.size, ...(await lookInto(diskAsFile(disk), found.kind)) };
}

export async function examineSnapshot(file: File): Promise<SnapshotSummary | undefined> {
  const source = new BlobFile(file.name, file);
  if (!(await startsLikeSnapshot(source))) return undefined;
  const snapshot = await openSnapshot(source);
  const { config, savedAt, disks } = snapshot;
  return { config, savedAt, disks, heldFolders: heldFolders(snapshot) };
}

export async function verifySnapshot(file: File): Promise<void> {
  const snapshot = await openSnapshot(new BlobFile(file.name, file));
  await snapshot.verify();
}

async function pooled(name: string, fill: (target: RandomAccessFile) => Promise<void>): Promise<LocalSource> {
  const poolEntry = await addToPool(name, fill);
  return { type: "local", file: await readFromPool(poolEntry, name), poolEntry };
}

async function poolHeldFiles(snapshot: Snapshot, job: JobOptions): Promise<LocalSource[]> {
  const total = snapshot.sections("file").reduce((sum, { size }) => sum + size, 0);
  const copies: LocalSource[] = [];
  let done = 0;
  for (const name of snapshot.heldFiles) {
    job.signal?.throwIfAborted();
    const bytes = (await snapshot.readHeldFile(name)) as Uint8Array<ArrayBuffer>;
    const source = pooled(name, (target) => target.write(0, bytes));
    const identity = await identifyWritten(
      source.then(({ file }) => file),
      bytes,
    );
    copies.push({ ...(await source), identity });
    done += bytes.length;
    job.onProgress?.(done, total);
  }
  return copies;
}

export async function poolFilesOf(
  file: File,
  { verify }: ExtractOptions,
  job: JobOptions,
): Promise<LocalSource[]> {
  const snapshot = await openSnapshot(new BlobFile(file.name, file));
  const copies = poolHeldFiles(snapshot, job);
  await allFinished([verify ? snapshot.verify() : snapshot.leaveRest(), copies]);
  return copies;
}

export async function poolFolderOf(file: File, name: string, job: JobOptions): Promise<LocalSource> {
  const snapshot = await openSnapshot(new BlobFile(file.name, file));
  return pooled(name, (target) => extractFolder(snapshot, name, target, job));
}

export async function unpack(file: File, job: JobOptions): Promise<LocalSource[]> {
  const sources: LocalSource[] = [];
  for (const packed of (await listPacked(new BlobFile(file.name, file))).slice(0, MOST_UNPACKED)) {
    sources.push(await pooled(baseName(packed.name), (target) => packed.unpack(target, job)));
  }
  return sources;
}

async function downloaded(name: string, source: DownloadSource, job: JobOptions): Promise<LocalSource> {
  const bytes = await download(name, source, (received) => {
    job.signal?.throwIfAborted();
    job.onProgress?.(received, source.size);
  }).finally(() => job.signal?.throwIfAborted());
  return { type: "local", file: new File([bytes as Uint8Array<ArrayBuffer>], name) };
}

export async function keep(key: string, source: FileSource, job: JobOptions): Promise<SavedPart["place"]> {
  if (source.type === "remote") {
    return { type: "remote", url: source.url };
  }
  const local = source.type === "download" ? await downloaded(key, source, job) : source;
  const { file, poolEntry } = local;
  const known = { name: file.name, identity: local.identity ?? (await identify(file)) };
  // A folder is always copied, as the user has no such file to choose again.
  const isLarge = file.size > LARGEST_COPIED && !(await isPackedFolder(new BlobFile(file.name, file)));
  if (poolEntry === undefined && source.type === "local" && isLarge) {
    return { type: "user", ...known };
  }
  const entry = poolEntry ?? (await addToPool(file.name, (target) => copyFile(file, target, job)));
  return { type: "pool", entry, ...known };
}
