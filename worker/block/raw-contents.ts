/** What a raw image says of its own length, by which a download that stopped early can be told. */

import { viewOf } from "../bus/bytes.ts";
import { GIB, KIB, MIB } from "../bus/layout.ts";
import { characters, LITTLE_ENDIAN, readAtMost } from "./bytes.ts";
import { SECTOR_SIZE } from "./disk.ts";
import type { RandomAccessFile } from "./file.ts";
import { readGptPartitions } from "./gpt.ts";
import { truncated } from "./refusals.ts";

/** ECMA-119, 8.4: the primary volume descriptor. ECMA-167 starts a UDF disc at the same place. */
const VOLUME = { offset: 32 * KIB, size: 2 * KIB, blockCount: 80, blockSize: 128 } as const;
const PRIMARY_VOLUME = "\x01CD001";
const OPTICAL_VOLUME = /^.(CD001|BEA01)/s;
/** Some discs count padding that their images leave out. */
const ISO_PADDING = MIB;

function readVolume(file: RandomAccessFile): Promise<Uint8Array> {
  return readAtMost(file, VOLUME.offset, VOLUME.size);
}

export async function isOpticalDisc(file: RandomAccessFile): Promise<boolean> {
  return OPTICAL_VOLUME.test(characters(await readVolume(file)));
}

async function isoLength(file: RandomAccessFile): Promise<number | undefined> {
  const volume = await readVolume(file);
  if (volume.length < VOLUME.size || !characters(volume).startsWith(PRIMARY_VOLUME)) {
    return undefined;
  }
  const view = viewOf(volume);
  const length =
    view.getUint32(VOLUME.blockCount, LITTLE_ENDIAN) * view.getUint16(VOLUME.blockSize, LITTLE_ENDIAN);
  return length - Math.min(ISO_PADDING, length / 4);
}

/** Where the last partition ends. Images are often cut there on purpose, without the table's second copy. */
async function partitionedLength(file: RandomAccessFile): Promise<number> {
  const partitions = await readGptPartitions(file);
  return Math.max(0, ...partitions.map(({ lastSectorOffset }) => lastSectorOffset));
}

/** A VMDK can be split into flat extents of about 2 GiB, and the first looks like a disk cut short. */
function mayBeFirstExtent({ size }: RandomAccessFile): boolean {
  return size > 2 * GIB - 2 * MIB && size <= 2 * GIB && size % SECTOR_SIZE === 0;
}

export async function checkRawComplete(file: RandomAccessFile): Promise<void> {
  const length = (await isoLength(file)) ?? (await partitionedLength(file));
  if (file.size < length && !mayBeFirstExtent(file)) {
    throw truncated(file);
  }
}
