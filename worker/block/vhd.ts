/** VHD, fixed and dynamic, after Microsoft's Virtual Hard Disk Image Format Specification. */

import { viewOf } from "../bus/bytes.ts";
import { characters, checkPresent, getUint64, isPowerOfTwo, readBytes } from "./bytes.ts";
import { type Disk, SECTOR_SIZE } from "./disk.ts";
import { roundUp } from "./extents.ts";
import type { RandomAccessFile } from "./file.ts";
import { type DiskMap, inBlock, MappedDisk, type Mapping, storedIn } from "./mapped-disk.ts";
import { checkDiskSize, damaged, truncated, unsupported } from "./refusals.ts";
import { TableCache } from "./table-cache.ts";

export const VHD_COOKIE = "conectix";
export const VHD_FOOTER_SIZE = 512;

const FOOTER = { headerOffset: 16, size: 48, type: 60, checksum: 64 } as const;
const TYPE = { fixed: 2, dynamic: 3 } as const;
const HEADER = { tableOffset: 16, blockCount: 28, blockSize: 32, checksum: 36 } as const;
const HEADER_COOKIE = "cxsparse";
const HEADER_SIZE = 1024;
const ENTRY_SIZE = 4;
const ABSENT = 0xffff_ffff;

/** The checksum is the complement of the sum of all other bytes. */
function checksumHolds(bytes: Uint8Array, at: number): boolean {
  const sum = bytes.reduce((total, byte, index) => (index >= at && index < at + 4 ? total : total + byte), 0);
  return ~sum >>> 0 === viewOf(bytes).getUint32(at);
}

function fixedMap(file: RandomAccessFile, size: number): DiskMap {
  checkPresent(file, 0, size + VHD_FOOTER_SIZE);
  const source = storedIn(file);
  return { size, locate: async (offset) => inBlock(offset, roundUp(size, SECTOR_SIZE), source) };
}

async function dynamicMap(file: RandomAccessFile, size: number, headerOffset: number): Promise<DiskMap> {
  const bytes = await readBytes(file, headerOffset, HEADER_SIZE);
  if (!characters(bytes).startsWith(HEADER_COOKIE) || !checksumHolds(bytes, HEADER.checksum)) {
    throw damaged(file, "the checksum of its header is wrong");
  }
  const header = viewOf(bytes);
  const tableOffset = getUint64(header, HEADER.tableOffset);
  const blockCount = header.getUint32(HEADER.blockCount);
  const blockSize = header.getUint32(HEADER.blockSize);
  if (!isPowerOfTwo(blockSize) || blockSize < SECTOR_SIZE) {
    throw damaged(file, "its block size is impossible");
  }
  if (blockCount * blockSize < size || tableOffset % ENTRY_SIZE !== 0) {
    throw damaged(file, "its table of blocks does not fit the disk");
  }
  checkPresent(file, tableOffset, blockCount * ENTRY_SIZE);

  // A block starts with a bit for each sector, which only a differencing disk needs.
  const bitmapSize = roundUp(blockSize / SECTOR_SIZE / 8, SECTOR_SIZE);
  const table = new TableCache(file);
  const stored = storedIn(file);
  async function locate(offset: number): Promise<Mapping> {
    const { page, at } = await table.read(tableOffset + Math.floor(offset / blockSize) * ENTRY_SIZE);
    const sector = page.getUint32(at);
    return sector === ABSENT
      ? inBlock(offset, blockSize)
      : inBlock(offset, blockSize, stored, sector * SECTOR_SIZE + bitmapSize);
  }
  return { size, locate };
}

export async function openVhd(file: RandomAccessFile): Promise<Disk> {
  const bytes = await readBytes(file, file.size - VHD_FOOTER_SIZE, VHD_FOOTER_SIZE);
  if (!characters(bytes).startsWith(VHD_COOKIE)) {
    throw truncated(file);
  }
  if (!checksumHolds(bytes, FOOTER.checksum)) {
    throw damaged(file, "the checksum of its footer is wrong");
  }
  const footer = viewOf(bytes);
  const size = getUint64(footer, FOOTER.size);
  checkDiskSize(file, size);
  switch (footer.getUint32(FOOTER.type)) {
    case TYPE.fixed:
      return new MappedDisk(file.name, fixedMap(file, size), [file]);
    case TYPE.dynamic:
      return new MappedDisk(file.name, await dynamicMap(file, size, getUint64(footer, FOOTER.headerOffset)), [
        file,
      ]);
    default:
      throw unsupported(file, "a parent image (it is a differencing disk)");
  }
}
