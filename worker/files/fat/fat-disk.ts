/**
 * A folder as a read-only FAT disk. Its names and sizes are taken once. Each entry gets one run of clusters,
 * and a file's contents are read when the guest asks for them.
 */

import { checkRead, type Disk, type Extent, SECTOR_SIZE } from "../../block/disk.ts";
import { Mutex } from "../../block/mutex.ts";
import { UserError } from "../../bus/user-error.ts";
import { codeOf, type Folder } from "../folder.ts";
import { encodeDirectory, type FatEntry } from "./directory.ts";
import { pathOf, readTree } from "./tree.ts";
import {
  chooseVolume,
  clustersOf,
  encodeHead,
  FIRST_CLUSTER,
  MEDIA,
  TABLE_COPIES,
  type Volume,
} from "./volume.ts";

/** The partition table counts sectors in 32 bits. */
const LARGEST_DISK = 2 ** 32 * SECTOR_SIZE;
const END_OF_CHAIN = 0x0fff_ffff;

/** A part of the disk. What lies between regions is zeros. */
interface Region extends Extent {
  read(offset: number, target: Uint8Array): Promise<void>;
}

function inMemory(offset: number, bytes: Uint8Array): Region {
  return {
    offset,
    length: bytes.length,
    read: async (start, target) => target.set(bytes.subarray(start, start + target.length)),
  };
}

/** Gives each entry its clusters, and returns the used part of the allocation table. */
function allocate(entries: readonly FatEntry[], { kind }: Volume): Uint8Array {
  const length = entries.reduce((sum, entry) => sum + clustersOf(entry, kind), FIRST_CLUSTER);
  const table = kind.bits === 16 ? new Uint16Array(length) : new Uint32Array(length);
  table.set([(END_OF_CHAIN & ~0xff) | MEDIA, END_OF_CHAIN]);
  let next = FIRST_CLUSTER;
  for (const entry of entries) {
    const end = next + clustersOf(entry, kind);
    if (end > next) entry.cluster = next;
    for (; next < end; next++) table[next] = next + 1 < end ? next + 1 : END_OF_CHAIN;
  }
  return new Uint8Array(table.buffer);
}

class FatDisk implements Disk {
  readonly name: string;
  readonly size: number;
  readonly writable = false;
  /** In ascending order. */
  private readonly regions: Region[];
  /** One file is open at a time, however many requests are in flight. */
  private readonly reading = new Mutex();

  constructor(
    private readonly folder: Folder,
    entries: readonly FatEntry[],
    volume: Volume,
  ) {
    this.name = folder.name;
    this.size = volume.diskSize;
    const table = allocate(entries, volume);
    this.regions = [
      inMemory(0, encodeHead(volume)),
      ...Array.from({ length: TABLE_COPIES }, (_, copy) =>
        inMemory(volume.tableOffset + copy * volume.tableSize, table),
      ),
      ...entries.filter(({ size }) => size > 0).map((entry) => this.regionOf(entry, volume)),
    ];
  }

  async read(offset: number, target: Uint8Array): Promise<void> {
    checkRead(this, offset, target.length);
    target.fill(0);
    const end = offset + target.length;
    for (let index = this.lastRegionFrom(offset); this.regions[index]?.offset < end; index++) {
      const region = this.regions[index];
      const from = Math.max(offset, region.offset);
      const to = Math.min(end, region.offset + region.length);
      if (from < to) await region.read(from - region.offset, target.subarray(from - offset, to - offset));
    }
  }

  write(): Promise<void> {
    return Promise.reject(new Error(`${this.name} is read-only`));
  }

  async flush(): Promise<void> {}

  close(): Promise<void> {
    return this.folder.close();
  }

  async *allocated(): AsyncIterable<Extent> {
    const last = this.regions.at(-1)!;
    yield { offset: 0, length: Math.ceil((last.offset + last.length) / SECTOR_SIZE) * SECTOR_SIZE };
  }

  private regionOf(entry: FatEntry, { rootOffset, dataOffset, kind }: Volume): Region {
    const offset =
      entry.cluster === 0 ? rootOffset : dataOffset + (entry.cluster - FIRST_CLUSTER) * kind.clusterSize;
    if (entry.children) return inMemory(offset, encodeDirectory(entry));
    return {
      offset,
      length: entry.size,
      read: (start, target) => this.reading.run(() => this.readFile(entry, start, target)),
    };
  }

  private async readFile(entry: FatEntry, offset: number, target: Uint8Array): Promise<void> {
    const path = pathOf(entry);
    const file = await this.folder.open(path, { writable: false }).catch((cause: unknown) => {
      throw new UserError(`${path.join("/")} can't be read (${codeOf(cause)})`, { cause });
    });
    await file.read(offset, target).finally(() => file.close());
  }

  private lastRegionFrom(offset: number): number {
    let [low, high] = [0, this.regions.length - 1];
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if (this.regions[middle].offset <= offset) low = middle;
      else high = middle - 1;
    }
    return low;
  }
}

/** The disk owns `folder`. */
export async function openFatDisk(folder: Folder): Promise<Disk> {
  const entries = await readTree(folder);
  const volume = chooseVolume(entries);
  if (volume.diskSize >= LARGEST_DISK) {
    throw new UserError(`${folder.name} can't be a FAT disk, which holds less than 2 TiB`);
  }
  return new FatDisk(folder, entries, volume);
}
