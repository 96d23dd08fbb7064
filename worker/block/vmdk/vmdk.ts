/** VMDK: one sparse file, or a descriptor and the extents that it lists. Either may have a parent. */

import { characters, checkPresent, readAtMost } from "../bytes.ts";
import type { Disk } from "../disk.ts";
import type { RandomAccessFile } from "../file.ts";
import type { Links } from "../links.ts";
import { type DiskMap, inBlock, MappedDisk, type Mapping, storedIn, ZEROS } from "../mapped-disk.ts";
import { checkDiskSize, damaged } from "../refusals.ts";
import {
  type Descriptor,
  type ExtentDescription,
  MAXIMUM_DESCRIPTOR_SIZE,
  parseDescriptor,
} from "./descriptor.ts";
import { readEmbeddedDescriptor, SPARSE_MAGIC, SparseExtent } from "./sparse-extent.ts";

/** A sparse file is its own only extent, whatever it was called when its descriptor was written. */
async function readDescriptor(file: RandomAccessFile): Promise<Descriptor> {
  if (characters(await readAtMost(file, 0, SPARSE_MAGIC.length)) === SPARSE_MAGIC) {
    return { ...parseDescriptor(file, await readEmbeddedDescriptor(file)), extents: [] };
  }
  const descriptor = parseDescriptor(file, await readAtMost(file, 0, MAXIMUM_DESCRIPTOR_SIZE));
  if (descriptor.extents.length === 0) {
    throw damaged(file, "it lists no extents");
  }
  return descriptor;
}

export async function filesNamedByVmdk(file: RandomAccessFile): Promise<string[]> {
  const { extents, parent } = await readDescriptor(file);
  const names = extents.flatMap((extent) => (extent.type === "zero" ? [] : [extent.name]));
  return [...new Set(parent === undefined ? names : [...names, parent])];
}

async function mapExtent(
  extent: ExtentDescription,
  extentCount: number,
  open: (name: string) => Promise<RandomAccessFile>,
): Promise<DiskMap> {
  const { size } = extent;
  if (extent.type === "zero") {
    return { size, locate: async (offset) => inBlock(offset, size, ZEROS) };
  }
  const file = await open(extent.name);
  if (extent.type === "flat") {
    checkPresent(file, extent.offset, size);
    const source = storedIn(file);
    return { size, locate: async (offset) => inBlock(offset, size, source, extent.offset) };
  }
  const sparse = await SparseExtent.open(file, extentCount);
  if (sparse.size < size) {
    throw damaged(file, "it is smaller than its descriptor says");
  }
  return { size, locate: (offset) => sparse.locate(offset) };
}

function concatenated(maps: readonly DiskMap[]): DiskMap {
  let size = 0;
  const ends = maps.map((map) => (size += map.size));
  async function locate(offset: number): Promise<Mapping> {
    const index = ends.findIndex((end) => offset < end);
    const mapping = await maps[index].locate(offset - (ends[index] - maps[index].size));
    return { ...mapping, length: Math.min(mapping.length, ends[index] - offset) };
  }
  return { size, locate };
}

export async function openVmdk(file: RandomAccessFile, links: Links): Promise<Disk> {
  const { extents, parent } = await readDescriptor(file);
  checkDiskSize(
    file,
    extents.reduce((total, extent) => total + extent.size, 0),
  );
  const files = new Map<string, RandomAccessFile>();
  const open = async (name: string): Promise<RandomAccessFile> => {
    const opened = files.get(name) ?? (await links.openExtent(name));
    files.set(name, opened);
    return opened;
  };
  const maps: DiskMap[] = [];
  for (const extent of extents) {
    maps.push(await mapExtent(extent, extents.length, open));
  }
  const map = maps.length > 0 ? concatenated(maps) : await SparseExtent.open(file);
  const backing = parent === undefined ? undefined : await links.openBacking(parent, "vmdk");
  return new MappedDisk(file.name, map, [file, ...files.values()], backing);
}
