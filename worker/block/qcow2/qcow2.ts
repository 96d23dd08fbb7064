/**
 * qcow2, read and written in place.
 *
 * A cluster that only the disk uses is overwritten where it is. Any other write goes to new clusters, and the
 * tables that point to them change in memory. A commit then makes durable, in this order: data and refcounts;
 * the tables; the release of replaced clusters. So at every moment the file is a valid image that holds all
 * that was flushed, and an interruption can only leak space.
 */

import { viewOf } from "../../bus/bytes.ts";
import { MIB } from "../../bus/layout.ts";
import { UserError } from "../../bus/user-error.ts";
import { checkPresent, readBytes } from "../bytes.ts";
import { checkWrite, type Disk, type Extent, SECTOR_SIZE } from "../disk.ts";
import { pieces, roundUp } from "../extents.ts";
import type { RandomAccessFile } from "../file.ts";
import { MappedDisk } from "../mapped-disk.ts";
import { allFinished, Mutex } from "../mutex.ts";
import { type Cluster, ClusterMap, canOverwrite, isWhole, type Pointer } from "./cluster-map.ts";
import { ENTRY_SIZE, FIELD, type Header, INCOMPATIBLE } from "./header.ts";
import { Refcounts } from "./refcounts.ts";

/** How much changed metadata, and how many releases, may wait for a commit. */
const MAXIMUM_CHANGED_BYTES = 4 * MIB;
const MAXIMUM_RELEASES = 16_384;

/** Part of a write, all within one L2 table. */
interface Run {
  readonly offset: number;
  readonly bytes: Uint8Array;
  /** Where in the file it can be overwritten, if it can. */
  readonly place?: number;
}

class WritableQcow2 extends MappedDisk {
  override readonly writable = true;
  /** Held by whatever changes metadata. */
  private readonly mutex = new Mutex();
  private readonly releases: Extent[] = [];

  constructor(
    name: string,
    private readonly file: RandomAccessFile,
    private readonly header: Header,
    private readonly clusters: ClusterMap,
    private readonly refcounts: Refcounts,
    backing?: Disk,
  ) {
    super(name, clusters, [file], backing);
  }

  override async write(offset: number, source: Uint8Array): Promise<void> {
    checkWrite(this, offset, source.length);
    const writes = (await this.split(offset, source)).map((run) =>
      run.place === undefined
        ? this.mutex.run(() => this.allocate(run))
        : this.file.write(run.place, run.bytes),
    );
    await allFinished(writes);
  }

  override flush(): Promise<void> {
    return this.mutex.run(() => this.commit());
  }

  private async split(offset: number, source: Uint8Array): Promise<Run[]> {
    const runs: { start: number; end: number; place?: number }[] = [];
    for (const { within, start, end } of pieces(offset, source.length, this.header.clusterSize)) {
      const cluster = await this.clusters.clusterAt(offset + start);
      const place = canOverwrite(cluster) ? cluster.offset + within : undefined;
      const last = runs.at(-1);
      const nextPlace = last?.place === undefined ? undefined : last.place + last.end - last.start;
      if (last && place === nextPlace && (offset + start) % this.header.l2Span !== 0) {
        last.end = end;
      } else {
        runs.push({ start, end, place });
      }
    }
    return runs.map(({ start, end, place }) => ({
      offset: offset + start,
      bytes: source.subarray(start, end),
      place,
    }));
  }

  private async allocate({ offset, bytes }: Run): Promise<void> {
    // While this write waited for its turn, another may have allocated some of its clusters.
    for (const run of await this.split(offset, bytes)) {
      await (run.place === undefined ? this.writeToNewClusters(run) : this.file.write(run.place, run.bytes));
    }
    const changedBytes = this.clusters.tables.changedBytes + this.refcounts.changedBytes;
    if (changedBytes > MAXIMUM_CHANGED_BYTES || this.releases.length > MAXIMUM_RELEASES) {
      await this.commit();
    }
  }

  private async writeToNewClusters(run: Run): Promise<void> {
    const { clusterSize } = this.header;
    const start = run.offset - (run.offset % clusterSize);
    const table = await this.exclusiveTable(start);
    const whole = await this.withSurroundings(run, start);
    const place = await this.refcounts.store(whole);
    for (let done = 0; done < whole.length; done += clusterSize) {
      const previous = await this.clusters.setCluster(table, start + done, place + done);
      if (previous.offset !== 0) {
        this.releases.push({ offset: previous.offset, length: previous.packedLength || clusterSize });
      }
    }
  }

  /** Fills a run out to whole clusters with what the disk holds around it. */
  private async withSurroundings({ offset, bytes }: Run, start: number): Promise<Uint8Array> {
    const end = offset + bytes.length;
    const length = roundUp(end, this.header.clusterSize) - start;
    if (length === bytes.length) {
      return bytes;
    }
    const whole = new Uint8Array(length);
    whole.set(bytes, offset - start);
    await allFinished([
      this.read(start, whole.subarray(0, offset - start)),
      this.read(end, whole.subarray(end - start, this.size - start)),
    ]);
    return whole;
  }

  /** The L2 table for a place on the disk: a new one if there is none, or a copy if a snapshot shares it. */
  private async exclusiveTable(offset: number): Promise<number> {
    const { clusterSize } = this.header;
    const { offset: old, isExclusive } = await this.clusters.tableFor(offset);
    if (old !== 0 && isExclusive) {
      return old;
    }
    const entries = old === 0 ? new Uint8Array(clusterSize) : await readBytes(this.file, old, clusterSize);
    const table = await this.refcounts.store(entries);
    await this.clusters.setTable(offset, table);
    if (old !== 0) {
      this.releases.push({ offset: old, length: clusterSize });
    }
    return table;
  }

  private async commit(): Promise<void> {
    await this.refcounts.commit();
    if (this.clusters.tables.changedBytes > 0) {
      await this.clusters.tables.writeBack();
      await this.file.flush();
    }
    if (this.releases.length > 0) {
      for (const { offset, length } of this.releases.splice(0)) {
        await this.refcounts.release(offset, length);
      }
      await this.refcounts.commit();
    }
  }
}

async function setFeatures(file: RandomAccessFile, field: number, features: number): Promise<void> {
  const bytes = new Uint8Array(8);
  viewOf(bytes).setBigUint64(0, BigInt(features));
  await file.write(field, bytes);
  await file.flush();
}

/** With lazy refcounts, a writer that was killed has left its newest clusters uncounted. */
async function countNewClusters(header: Header, clusters: ClusterMap, refcounts: Refcounts): Promise<void> {
  for await (const { offset, isExclusive } of clusters.pointers()) {
    if (isExclusive && (await refcounts.get(offset / header.clusterSize)) !== 1) {
      await refcounts.set(offset / header.clusterSize, 1);
    }
  }
  await refcounts.commit();
}

/** A new image ends with its L1 table, and nearly any other with a whole sector. */
function endsOddly({ size }: RandomAccessFile, header: Header): boolean {
  const l1End = header.l1Offset + Math.ceil(header.size / header.l2Span) * ENTRY_SIZE;
  return size % SECTOR_SIZE !== 0 && size !== l1End;
}

/** How much of a table or cluster must be in the file. The disk's last cluster may be there only in part. */
function leastLength({ size, clusterSize }: Header, pointer: Pointer | Cluster): number {
  if ("stored" in pointer && !isWhole(pointer)) {
    return Math.max(1, pointer.packedLength - SECTOR_SIZE);
  }
  return size % clusterSize || clusterSize;
}

/** The disk is writable if the file is, and owns `file` and `backing`. */
export async function openQcow2(
  file: RandomAccessFile,
  header: Header,
  backing?: Disk,
  name = file.name,
): Promise<MappedDisk> {
  const clusters = new ClusterMap(file, header);
  const refcounts = await Refcounts.open(file, header);
  const isDirty = (header.incompatibleFeatures & INCOMPATIBLE.dirty) !== 0;
  if ((isDirty && file.writable) || endsOddly(file, header) || (await refcounts.reachBeyondFile())) {
    for await (const pointer of clusters.pointers()) {
      checkPresent(file, pointer.offset, leastLength(header, pointer));
    }
  }
  if (!file.writable) {
    return new MappedDisk(name, clusters, [file], backing);
  }
  if (header.incompatibleFeatures & INCOMPATIBLE.corrupt) {
    throw new UserError(
      `${file.name} is marked as corrupt, so it can't be written. Repair it with "qemu-img check -r all".`,
    );
  }
  if (isDirty) {
    await countNewClusters(header, clusters, refcounts);
    await setFeatures(file, FIELD.incompatibleFeatures, header.incompatibleFeatures & ~INCOMPATIBLE.dirty);
  }
  if (header.hasAutoclearFeatures) {
    // These vouch for extensions, such as dirty bitmaps, that our writes would leave out of date.
    await setFeatures(file, FIELD.autoclearFeatures, 0);
  }
  return new WritableQcow2(name, file, header, clusters, refcounts, backing);
}
