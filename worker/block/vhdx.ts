/** VHDX, fixed and dynamic. Sections are those of [MS-VHDX]. */

import { hexOfBytes, viewOf } from "../bus/bytes.ts";
import { KIB, MIB } from "../bus/layout.ts";
import { UserError } from "../bus/user-error.ts";
import {
  characters,
  checkPresent,
  getUint64,
  isAllZero,
  isPowerOfTwo,
  LITTLE_ENDIAN,
  readBytes,
} from "./bytes.ts";
import { CRC32C } from "./crc.ts";
import type { Disk, Extent } from "./disk.ts";
import type { RandomAccessFile } from "./file.ts";
import { inBlock, MappedDisk, type Mapping, storedIn } from "./mapped-disk.ts";
import { checkDiskSize, damaged, unsupported } from "./refusals.ts";
import { TableCache } from "./table-cache.ts";

/** 2.2.2 */
const HEADER = {
  copies: [64 * KIB, 128 * KIB],
  size: 4 * KIB,
  sequence: 8,
  logGuid: 48,
  version: 66,
} as const;
/** 2.2.3 */
const REGIONS = { copies: [192 * KIB, 256 * KIB], size: 64 * KIB, count: 8, entries: 16 } as const;
/** 2.6.1 */
const METADATA = { size: 64 * KIB, count: 10, entries: 32 } as const;
const CHECKSUM_OFFSET = 4;
const GUID_SIZE = 16;
const DIRECTORY_ENTRY_SIZE = 32;

/** GUIDs, in the order of their bytes in the file. */
const GUID = {
  blockTable: "6677c22d23f600429d64115e9bfd4a08",
  metadata: "06a27c8b90479a4bb8fe575f050f886e",
  fileParameters: "3767a1ca36fa434db3b633f0aa44e76b",
  diskSize: "2442a52f1bcd7648b2115dbed83bf4b8",
  logicalSectorSize: "1dbf41816fa90947ba47f233a8faab5f",
} as const;

const HAS_PARENT = 2;
/** 2.5 */
const ENTRY_SIZE = 8;
const STATE_MASK = 7;
const FULLY_PRESENT = 6;
const SECTORS_PER_CHUNK = 2 ** 23;
/** How much of the block table is searched at the start for blocks that the file has lost. */
const CHECKED_TABLE_SIZE = 256 * KIB;

interface Geometry {
  readonly size: number;
  readonly blockSize: number;
  readonly sectorSize: number;
}

/** Headers and region tables are stored twice, so that one survives an interrupted update. */
async function intactCopies(
  file: RandomAccessFile,
  { copies, size }: { readonly copies: readonly number[]; readonly size: number },
  signature: string,
): Promise<Uint8Array[]> {
  const all = await Promise.all(copies.map((offset) => readBytes(file, offset, size)));
  const intact = all.filter((bytes) => {
    const checksum = viewOf(bytes).getUint32(CHECKSUM_OFFSET, LITTLE_ENDIAN);
    viewOf(bytes).setUint32(CHECKSUM_OFFSET, 0);
    return characters(bytes.subarray(0, signature.length)) === signature && CRC32C.of(bytes) === checksum;
  });
  if (intact.length === 0) {
    throw damaged(file, "the checksums of its headers are wrong");
  }
  return intact;
}

async function checkHeader(file: RandomAccessFile): Promise<void> {
  const sequence = (bytes: Uint8Array): bigint => viewOf(bytes).getBigUint64(HEADER.sequence, LITTLE_ENDIAN);
  const headers = await intactCopies(file, HEADER, "head");
  const header = headers.reduce((newest, other) => (sequence(other) > sequence(newest) ? other : newest));
  if (viewOf(header).getUint16(HEADER.version, LITTLE_ENDIAN) !== 1) {
    throw unsupported(file, "a later version of VHDX");
  }
  if (!isAllZero(header.subarray(HEADER.logGuid, HEADER.logGuid + GUID_SIZE))) {
    throw new UserError(`${file.name} was not closed properly. Replay its log with "qemu-img check -r all".`);
  }
}

/** What follows a GUID in a table of regions or of metadata. */
function findEntry(file: RandomAccessFile, entries: Uint8Array, count: number, guid: string): DataView {
  const end = Math.min(count * DIRECTORY_ENTRY_SIZE, entries.length - DIRECTORY_ENTRY_SIZE + 1);
  for (let at = 0; at < end; at += DIRECTORY_ENTRY_SIZE) {
    if (hexOfBytes(entries.subarray(at, at + GUID_SIZE)) === guid) {
      return viewOf(entries.subarray(at + GUID_SIZE, at + DIRECTORY_ENTRY_SIZE));
    }
  }
  throw damaged(file, "part of its metadata is missing");
}

function findRegion(file: RandomAccessFile, regions: Uint8Array, guid: string): Extent {
  const count = viewOf(regions).getUint32(REGIONS.count, LITTLE_ENDIAN);
  const entry = findEntry(file, regions.subarray(REGIONS.entries), count, guid);
  return { offset: getUint64(entry, 0, LITTLE_ENDIAN), length: entry.getUint32(8, LITTLE_ENDIAN) };
}

async function readGeometry(file: RandomAccessFile, region: Extent): Promise<Geometry> {
  const table = await readBytes(file, region.offset, METADATA.size);
  const count = viewOf(table).getUint16(METADATA.count, LITTLE_ENDIAN);
  const item = async (guid: string, length: number): Promise<DataView> => {
    const offset = findEntry(file, table.subarray(METADATA.entries), count, guid).getUint32(0, LITTLE_ENDIAN);
    return viewOf(await readBytes(file, region.offset + offset, length));
  };
  const parameters = await item(GUID.fileParameters, 8);
  if (parameters.getUint32(4, LITTLE_ENDIAN) & HAS_PARENT) {
    throw unsupported(file, "a parent image (it is a differencing disk)");
  }
  const blockSize = parameters.getUint32(0, LITTLE_ENDIAN);
  const sectorSize = (await item(GUID.logicalSectorSize, 4)).getUint32(0, LITTLE_ENDIAN);
  if (
    !isPowerOfTwo(blockSize) ||
    blockSize < MIB ||
    blockSize > 256 * MIB ||
    ![512, 4096].includes(sectorSize)
  ) {
    throw damaged(file, "its block size is impossible");
  }
  return { size: getUint64(await item(GUID.diskSize, 8), 0, LITTLE_ENDIAN), blockSize, sectorSize };
}

/** Where a block is stored, if it is. */
function blockStart(table: DataView, at: number): number | undefined {
  const isPresent = (table.getUint8(at) & STATE_MASK) === FULLY_PRESENT;
  return isPresent ? Math.floor(getUint64(table, at, LITTLE_ENDIAN) / MIB) * MIB : undefined;
}

async function checkBlocksPresent(file: RandomAccessFile, table: Extent, geometry: Geometry): Promise<void> {
  const entries = viewOf(await readBytes(file, table.offset, Math.min(table.length, CHECKED_TABLE_SIZE)));
  for (let at = 0; at < entries.byteLength; at += ENTRY_SIZE) {
    const start = blockStart(entries, at);
    if (start !== undefined) {
      // Only as much of the disk's last block as lies within the disk need be there.
      checkPresent(file, start, geometry.size % geometry.blockSize || geometry.blockSize);
    }
  }
}

export async function openVhdx(file: RandomAccessFile): Promise<Disk> {
  await checkHeader(file);
  const [regions] = await intactCopies(file, REGIONS, "regi");
  const geometry = await readGeometry(file, findRegion(file, regions, GUID.metadata));
  const { size, blockSize, sectorSize } = geometry;
  checkDiskSize(file, size);

  // After each chunk of blocks, the table has an entry for a sector bitmap.
  const blocksPerChunk = (SECTORS_PER_CHUNK * sectorSize) / blockSize;
  const entryOffset = (block: number): number => (block + Math.floor(block / blocksPerChunk)) * ENTRY_SIZE;
  const region = findRegion(file, regions, GUID.blockTable);
  const tableSize = entryOffset(Math.max(0, Math.ceil(size / blockSize) - 1)) + ENTRY_SIZE;
  if (tableSize > region.length || region.offset % MIB !== 0) {
    throw damaged(file, "its table of blocks does not fit the disk");
  }
  checkPresent(file, region.offset, tableSize);
  await checkBlocksPresent(file, { offset: region.offset, length: tableSize }, geometry);

  const table = new TableCache(file);
  const stored = storedIn(file);
  async function locate(offset: number): Promise<Mapping> {
    const { page, at } = await table.read(region.offset + entryOffset(Math.floor(offset / blockSize)));
    const start = blockStart(page, at);
    return start === undefined ? inBlock(offset, blockSize) : inBlock(offset, blockSize, stored, start);
  }
  return new MappedDisk(file.name, { size, locate }, [file]);
}
