/** Looks into the files that the user brings, and copies or unpacks them into the pool. */

import { baseName } from "../../block/names.ts";
import { openImage } from "../../block/open-image.ts";
import { probe } from "../../block/probe.ts";
import type { JobOptions } from "../../block/progress.ts";
import { listPacked } from "../../block/unpack.ts";
import { isPackedFolder } from "../../files/stored/catalogue.ts";
import { isSnapshot, SNAPSHOT_MAGIC } from "../../machine/snapshot/signature.ts";
import { openSnapshot } from "../../machine/snapshot/snapshot.ts";
import { BlobFile } from "../blob-file.ts";
import { download } from "../download.ts";
import type { DownloadSource, FileSource, LocalSource } from "../protocol.ts";
import { copyFile } from "./copy.ts";
import { identify, LARGEST_WHOLLY_HASHED } from "./identity.ts";
import { addToPool, readFromPool } from "./pool.ts";
import type { Examination, SnapshotSummary } from "./protocol.ts";
import type { SavedPart } from "./record.ts";

/** Copying a larger file would delay the boot, so the user is asked for it again instead. */
const LARGEST_COPIED = LARGEST_WHOLLY_HASHED;
/** Enough for a disk in extents. The smallest files of a larger zip are left in it. */
const MOST_UNPACKED = 256;

export async function examine(file: File): Promise<Examination> {
  const source = new BlobFile(file.name, file);
  if (await isPackedFolder(source)) return { kind: "folder", format: "raw", needs: [] };
  const found = await probe(source);
  if (found.kind === "wrapped" || found.needs.length > 0) {
    return found;
  }
  return { ...found, diskSize: (await openImage(source, { format: found.format })).size };
}

export async function examineSnapshot(file: File): Promise<SnapshotSummary | undefined> {
  const source = new BlobFile(file.name, file);
  const head = new Uint8Array(SNAPSHOT_MAGIC.length);
  await source.read(0, head);
  if (!isSnapshot(head)) return undefined;
  const snapshot = await openSnapshot(source);
  await snapshot.verify();
  const heldFiles: File[] = [];
  for (const name of snapshot.heldFiles) {
    heldFiles.push(new File([(await snapshot.readHeldFile(name)) as Uint8Array<ArrayBuffer>], name));
  }
  return { config: snapshot.config, savedAt: snapshot.savedAt, disks: snapshot.disks, heldFiles };
}

export async function unpack(file: File, job: JobOptions): Promise<LocalSource[]> {
  const sources: LocalSource[] = [];
  for (const packed of (await listPacked(new BlobFile(file.name, file))).slice(0, MOST_UNPACKED)) {
    const name = baseName(packed.name);
    const poolEntry = await addToPool(name, (target) => packed.unpack(target, job));
    sources.push({ type: "local", file: await readFromPool(poolEntry, name), poolEntry });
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
