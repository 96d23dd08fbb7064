import { checkRead, checkWrite, type Disk, type Extent, type Overlay } from "./disk.ts";
import { allocatedIn, joined, pieces, union } from "./extents.ts";

const CLUSTER_SIZE = 4096;

/** Copy-on-write in memory (`snapshot=on`): the base is never written, and changes end with the machine. */
export class MemoryOverlay implements Overlay {
  readonly name: string;
  readonly size: number;
  readonly writable = true;
  private readonly clusters = new Map<number, Uint8Array>();

  constructor(private readonly base: Disk) {
    this.name = base.name;
    this.size = base.size;
  }

  async read(offset: number, target: Uint8Array): Promise<void> {
    checkRead(this, offset, target.length);
    const baseReads: Promise<void>[] = [];
    let unchangedFrom = 0;
    const readBaseUpTo = (end: number): void => {
      if (end > unchangedFrom) {
        baseReads.push(this.base.read(offset + unchangedFrom, target.subarray(unchangedFrom, end)));
      }
    };
    for (const { cluster, within, start, end } of pieces(offset, target.length, CLUSTER_SIZE)) {
      const changed = this.clusters.get(cluster);
      if (changed) {
        readBaseUpTo(start);
        target.set(changed.subarray(within, within + end - start), start);
        unchangedFrom = end;
      }
    }
    readBaseUpTo(target.length);
    await Promise.all(baseReads);
  }

  async write(offset: number, source: Uint8Array): Promise<void> {
    checkWrite(this, offset, source.length);
    for (const { cluster, within, start, end } of pieces(offset, source.length, CLUSTER_SIZE)) {
      if (end - start < CLUSTER_SIZE && !this.clusters.has(cluster)) {
        await this.copyFromBase(cluster);
      }
      const bytes = this.clusters.get(cluster) ?? new Uint8Array(CLUSTER_SIZE);
      bytes.set(source.subarray(start, end), within);
      this.clusters.set(cluster, bytes);
    }
  }

  async flush(): Promise<void> {}

  async close(): Promise<void> {
    this.clusters.clear();
    await this.base.close();
  }

  changes(): AsyncIterable<Extent> {
    const offsets = Float64Array.from(this.clusters.keys(), (cluster) => cluster * CLUSTER_SIZE).toSorted();
    return joined(
      Array.from(offsets, (offset) => ({ offset, length: Math.min(CLUSTER_SIZE, this.size - offset) })),
    );
  }

  allocated(): AsyncIterable<Extent> {
    return union(this.changes(), allocatedIn(this.base));
  }

  private async copyFromBase(cluster: number): Promise<void> {
    const offset = cluster * CLUSTER_SIZE;
    const bytes = new Uint8Array(CLUSTER_SIZE);
    await this.base.read(offset, bytes.subarray(0, this.size - offset));
    // Another write may have brought the cluster in meanwhile, and its bytes are newer.
    if (!this.clusters.has(cluster)) {
      this.clusters.set(cluster, bytes);
    }
  }
}
