/** Writes a CD of one directory that a BIOS boots without emulation (ECMA-119 and El Torito 1.0). */

import {
  BOOT_RECORD,
  CATALOGUE_ENTRY,
  CD_BLOCK_SIZE,
  ENTRY_TYPES,
} from "../../worker/block/boot/el-torito.ts";

const BLOCKS = {
  volume: 16,
  terminator: 18,
  catalogue: 19,
  littlePaths: 20,
  bigPaths: 21,
  root: 22,
  files: 23,
};
const PATH_TABLE_SIZE = 10;
const DIRECTORY = 0x02;
const NAME_OFFSET = 33;
/** A BIOS loads this many 512-byte sectors of the boot file, which then reads the rest of itself. */
const LOADED_SECTORS = 4;
/** Where mkisofs's `-boot-info-table` goes in the boot file, and where the part that it sums begins. */
const BOOT_INFO = { offset: 8, summed: 64 } as const;

interface Placed {
  readonly name: string;
  readonly block: number;
  readonly size: number;
}

/** Most numbers are stored in both byte orders. */
function writeBoth(target: Buffer, offset: number, size: number, value: number): void {
  target.writeUIntLE(value, offset, size);
  target.writeUIntBE(value, offset + size, size);
}

/** ECMA-119, 9.1. */
function directoryRecord({ name, block, size }: Placed, flags = 0): Buffer {
  const record = Buffer.alloc(2 * Math.ceil((NAME_OFFSET + name.length) / 2));
  record[0] = record.length;
  writeBoth(record, 2, 4, block);
  writeBoth(record, 10, 4, size);
  record[25] = flags;
  writeBoth(record, 28, 2, 1); // volume sequence number
  record[32] = name.length;
  record.write(name, NAME_OFFSET, "latin1");
  return record;
}

function rootRecord(name: "\0" | "\x01"): Buffer {
  return directoryRecord({ name, block: BLOCKS.root, size: CD_BLOCK_SIZE }, DIRECTORY);
}

/** ECMA-119, 8.4. */
function writeVolume(volume: Buffer, label: string, blockCount: number): void {
  volume.write(`\x01CD001\x01\0${"".padEnd(32)}${label.padEnd(32)}`, "latin1");
  writeBoth(volume, 80, 4, blockCount);
  writeBoth(volume, 120, 2, 1); // volume set size
  writeBoth(volume, 124, 2, 1); // volume sequence number
  writeBoth(volume, 128, 2, CD_BLOCK_SIZE);
  writeBoth(volume, 132, 4, PATH_TABLE_SIZE);
  volume.writeUInt32LE(BLOCKS.littlePaths, 140);
  volume.writeUInt32BE(BLOCKS.bigPaths, 148);
  volume.set(rootRecord("\0"), 156);
  volume.fill(" ", 190, 813); // the names of publisher and the like
  volume[881] = 1; // file structure version
}

function writeCatalogue(catalogue: Buffer, bootFile: Placed): void {
  const key = 0xaa55;
  catalogue[0] = ENTRY_TYPES.validation;
  catalogue.writeUInt16LE(-(ENTRY_TYPES.validation + key) & 0xffff, 28); // checksum
  catalogue.writeUInt16LE(key, 30);
  const entry = catalogue.subarray(CATALOGUE_ENTRY.size);
  entry[0] = ENTRY_TYPES.bootable;
  entry.writeUInt16LE(LOADED_SECTORS, 6);
  entry.writeUInt32LE(bootFile.block, CATALOGUE_ENTRY.block);
}

function writeBootInfo(contents: Buffer, { block, size }: Placed): void {
  let sum = 0;
  for (let at = BOOT_INFO.summed; at < size; at += 4) sum = (sum + contents.readUInt32LE(at)) >>> 0;
  for (const [index, value] of [BLOCKS.volume, block, size, sum].entries()) {
    contents.writeUInt32LE(value, BOOT_INFO.offset + 4 * index);
  }
}

/** The names of `files` must fit in one block, which holds some forty. */
export function bootableIso(label: string, files: Record<string, Uint8Array>, bootName: string): Buffer {
  const placed = new Map<string, Placed>();
  let blockCount = BLOCKS.files;
  for (const name of Object.keys(files).toSorted()) {
    placed.set(name, { name: `${name.toUpperCase()};1`, block: blockCount, size: files[name].length });
    blockCount += Math.ceil(files[name].length / CD_BLOCK_SIZE);
  }
  const image = Buffer.alloc(blockCount * CD_BLOCK_SIZE);
  const blockAt = (block: number): Buffer =>
    image.subarray(block * CD_BLOCK_SIZE, (block + 1) * CD_BLOCK_SIZE);
  writeVolume(blockAt(BLOCKS.volume), label, blockCount);
  blockAt(BOOT_RECORD.block).write(BOOT_RECORD.signature, "latin1");
  blockAt(BOOT_RECORD.block).writeUInt32LE(BLOCKS.catalogue, BOOT_RECORD.catalogue);
  blockAt(BLOCKS.terminator).write("\xffCD001\x01", "latin1");
  blockAt(BLOCKS.littlePaths).set([1, 0, BLOCKS.root, 0, 0, 0, 1, 0]);
  blockAt(BLOCKS.bigPaths).set([1, 0, 0, 0, 0, BLOCKS.root, 0, 1]);
  const records = [...placed.values()].map((file) => directoryRecord(file));
  blockAt(BLOCKS.root).set(Buffer.concat([rootRecord("\0"), rootRecord("\x01"), ...records]));
  for (const [name, { block }] of placed) image.set(files[name], block * CD_BLOCK_SIZE);
  const bootFile = placed.get(bootName)!;
  writeCatalogue(blockAt(BLOCKS.catalogue), bootFile);
  writeBootInfo(image.subarray(bootFile.block * CD_BLOCK_SIZE), bootFile);
  return image;
}
