/** VirtualBox's VDI 1.1, dynamic and fixed: a header, a table of block numbers, and the blocks. */

import { viewOf } from "../bus/bytes.ts";
import { checkPresent, getUint64, isPowerOfTwo, LITTLE_ENDIAN, readBytes } from "./bytes.ts";
import { type Disk, SECTOR_SIZE } from "./disk.ts";
import type { RandomAccessFile } from "./file.ts";
import { inBlock, MappedDisk, type Mapping, storedIn } from "./mapped-disk.ts";
import { checkDiskSize, damaged, unsupported } from "./refusals.ts";
import { TableCache } from "./table-cache.ts";

const FIELD = {
  version: 0x44,
  type: 0x4c,
  tableOffset: 0x154,
  dataOffset: 0x158,
  size: 0x170,
  blockSize: 0x178,
  blockPrefixSize: 0x17c,
  blockCount: 0x180,
  allocatedCount: 0x184,
} as const;

const VERSION_1_1 = 0x0001_0001;
const TYPE = { dynamic: 1, fixed: 2 } as const;
const ENTRY_SIZE = 4;
/** This and the one above it stand for a block of zeros. */
const DISCARDED = 0xffff_fffe;

export async function openVdi(file: RandomAccessFile): Promise<Disk> {
  const header = viewOf(await readBytes(file, 0, SECTOR_SIZE));
  const field = (name: keyof typeof FIELD): number => header.getUint32(FIELD[name], LITTLE_ENDIAN);
  if (field("version") !== VERSION_1_1) {
    throw unsupported(file, "a version of VDI other than 1.1");
  }
  if (field("type") !== TYPE.dynamic && field("type") !== TYPE.fixed) {
    throw unsupported(file, "a parent image (it is a VirtualBox snapshot)");
  }
  const size = getUint64(header, FIELD.size, LITTLE_ENDIAN);
  const blockSize = field("blockSize");
  checkDiskSize(file, size);
  if (!isPowerOfTwo(blockSize) || blockSize < SECTOR_SIZE) {
    throw damaged(file, "its block size is impossible");
  }
  if (field("blockCount") * blockSize < size || field("tableOffset") % ENTRY_SIZE !== 0) {
    throw damaged(file, "its table of blocks does not fit the disk");
  }
  const stride = field("blockPrefixSize") + blockSize;
  checkPresent(file, field("tableOffset"), field("blockCount") * ENTRY_SIZE);
  // Only as much of the disk's last block as lies within the disk need be there.
  const unused = (blockSize - (size % blockSize)) % blockSize;
  checkPresent(file, field("dataOffset"), field("allocatedCount") * stride - unused);

  const table = new TableCache(file);
  const stored = storedIn(file);
  async function locate(offset: number): Promise<Mapping> {
    const { page, at } = await table.read(field("tableOffset") + Math.floor(offset / blockSize) * ENTRY_SIZE);
    const block = page.getUint32(at, LITTLE_ENDIAN);
    return block >= DISCARDED
      ? inBlock(offset, blockSize)
      : inBlock(offset, blockSize, stored, field("dataOffset") + block * stride + field("blockPrefixSize"));
  }
  return new MappedDisk(file.name, { size, locate }, [file]);
}
