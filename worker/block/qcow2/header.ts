/** The header of a qcow2 image, versions 2 and 3, after QEMU's docs/interop/qcow2.txt. Fields are big-endian. */

import { viewOf } from "../../bus/bytes.ts";
import { KIB, MIB } from "../../bus/layout.ts";
import { characters, checkPresent, getUint64, readAtMost, readBytes } from "../bytes.ts";
import { roundUp } from "../extents.ts";
import type { RandomAccessFile } from "../file.ts";
import { checkDiskSize, damaged, encrypted, unsupported } from "../refusals.ts";

export const QCOW2_MAGIC = "QFI\xfb";

export const FIELD = {
  version: 4,
  backingNameOffset: 8,
  backingNameLength: 16,
  clusterBits: 20,
  size: 24,
  encryption: 32,
  l1Entries: 36,
  l1Offset: 40,
  refcountTableOffset: 48,
  refcountTableClusters: 56,
  incompatibleFeatures: 72,
  autoclearFeatures: 88,
  refcountOrder: 96,
  headerLength: 100,
  compression: 104,
} as const;

export const INCOMPATIBLE = { dirty: 1, corrupt: 2, dataFile: 4, compression: 8, extendedL2: 16 } as const;
export const VERSION_3_HEADER_LENGTH = 104;
/** Of the L1 and refcount tables, and of L2 tables without subclusters. */
export const ENTRY_SIZE = 8;
export const DEFAULT_REFCOUNT_ORDER = 4;
export const MAXIMUM_REFCOUNT_TABLE_SIZE = 8 * MIB;

const VERSION_2_HEADER_LENGTH = 72;
const KNOWN_FEATURES = 31;
const CLUSTER_BITS = { minimum: 9, maximum: 21 } as const;
const MINIMUM_EXTENDED_CLUSTER_SIZE = 16 * KIB;
const MAXIMUM_REFCOUNT_ORDER = 6;
const MAXIMUM_L1_SIZE = 32 * MIB;
const MAXIMUM_NAME_LENGTH = 1023;
const EXTENSION = { end: 0, backingFormat: 0xe279_2aca, headerSize: 8 } as const;
const COMPRESSIONS = ["zlib", "zstd"] as const;

export interface Header {
  readonly size: number;
  readonly clusterBits: number;
  readonly clusterSize: number;
  /** 16 with subclusters, else 8. */
  readonly l2EntrySize: number;
  /** How much of the disk one L2 table covers. */
  readonly l2Span: number;
  readonly l1Offset: number;
  readonly refcountTableOffset: number;
  readonly refcountTableClusters: number;
  readonly refcountBits: number;
  readonly compression: (typeof COMPRESSIONS)[number];
  readonly incompatibleFeatures: number;
  readonly hasAutoclearFeatures: boolean;
  readonly backing?: { readonly name: string; readonly format?: string };
}

/** The first cluster, as far as it is header. What version 2 lacks reads as version 3's defaults. */
async function readFields(file: RandomAccessFile): Promise<DataView> {
  const bytes = new Uint8Array(FIELD.compression + 1);
  const view = viewOf(bytes);
  bytes.set(await readBytes(file, 0, VERSION_2_HEADER_LENGTH));
  const version = view.getUint32(FIELD.version);
  if (!characters(bytes).startsWith(QCOW2_MAGIC)) {
    throw damaged(file, "it has no qcow2 header");
  }
  if (version === 2) {
    view.setUint32(FIELD.refcountOrder, DEFAULT_REFCOUNT_ORDER);
    view.setUint32(FIELD.headerLength, VERSION_2_HEADER_LENGTH);
  } else if (version === 3) {
    bytes.set(await readBytes(file, 0, bytes.length));
    bytes.fill(0, Math.max(VERSION_3_HEADER_LENGTH, view.getUint32(FIELD.headerLength)));
  } else {
    throw unsupported(file, `version ${version} of qcow`);
  }
  return view;
}

function checkFeatures(file: RandomAccessFile, fields: DataView): void {
  const features = getUint64(fields, FIELD.incompatibleFeatures);
  if (fields.getUint32(FIELD.encryption) !== 0) {
    throw encrypted(file);
  }
  if (features > KNOWN_FEATURES || fields.getUint8(FIELD.compression) >= COMPRESSIONS.length) {
    throw unsupported(file, "a feature of a later qcow2");
  }
  if (features & INCOMPATIBLE.dataFile) {
    throw unsupported(file, "an external data file");
  }
}

function checkLayout(file: RandomAccessFile, header: Header, l1Entries: number): void {
  const { clusterBits, clusterSize, size, l2Span, l2EntrySize } = header;
  const tooSmall = l2EntrySize > ENTRY_SIZE && clusterSize < MINIMUM_EXTENDED_CLUSTER_SIZE;
  if (clusterBits < CLUSTER_BITS.minimum || clusterBits > CLUSTER_BITS.maximum || tooSmall) {
    throw damaged(file, "its cluster size is impossible");
  }
  if (header.refcountBits > 2 ** MAXIMUM_REFCOUNT_ORDER) {
    throw damaged(file, "its refcount width is impossible");
  }
  checkDiskSize(file, size);
  if (l1Entries * l2Span < size) {
    throw damaged(file, "its L1 table does not cover the disk");
  }
  const checkTable = (name: string, offset: number, length: number, maximum: number): void => {
    if (length > maximum || offset % clusterSize !== 0 || (offset === 0 && length > 0)) {
      throw damaged(file, `the size or place of its ${name} is impossible`);
    }
    checkPresent(file, offset, length);
  };
  checkTable("L1 table", header.l1Offset, l1Entries * ENTRY_SIZE, MAXIMUM_L1_SIZE);
  const refcountTableSize = Math.max(1, header.refcountTableClusters) * clusterSize;
  checkTable("refcount table", header.refcountTableOffset, refcountTableSize, MAXIMUM_REFCOUNT_TABLE_SIZE);
}

function findExtension(extensions: Uint8Array, wanted: number): Uint8Array | undefined {
  const view = viewOf(extensions);
  for (let at = 0; at + EXTENSION.headerSize <= extensions.length; ) {
    const type = view.getUint32(at);
    const length = view.getUint32(at + 4);
    const start = at + EXTENSION.headerSize;
    if (type === EXTENSION.end || type === wanted) {
      return type === wanted ? extensions.subarray(start, start + length) : undefined;
    }
    at = start + roundUp(length, EXTENSION.headerSize);
  }
  return undefined;
}

async function readBacking(
  file: RandomAccessFile,
  fields: DataView,
  clusterSize: number,
): Promise<Header["backing"]> {
  const offset = getUint64(fields, FIELD.backingNameOffset);
  const length = fields.getUint32(FIELD.backingNameLength);
  if (offset === 0 || length === 0) {
    return undefined;
  }
  if (length > MAXIMUM_NAME_LENGTH || offset + length > clusterSize) {
    throw damaged(file, "the name of its backing file lies outside its header");
  }
  const start = await readAtMost(file, 0, offset);
  const format = findExtension(start.subarray(fields.getUint32(FIELD.headerLength)), EXTENSION.backingFormat);
  const decoder = new TextDecoder();
  return {
    name: decoder.decode(await readBytes(file, offset, length)),
    format: format && decoder.decode(format),
  };
}

/** Every size in the result has been checked, against the format's limits and the length of the file. */
export async function readHeader(file: RandomAccessFile): Promise<Header> {
  const fields = await readFields(file);
  checkFeatures(file, fields);
  const incompatibleFeatures = getUint64(fields, FIELD.incompatibleFeatures);
  const clusterBits = fields.getUint32(FIELD.clusterBits);
  const clusterSize = 2 ** clusterBits;
  const l2EntrySize = incompatibleFeatures & INCOMPATIBLE.extendedL2 ? 2 * ENTRY_SIZE : ENTRY_SIZE;
  const header: Header = {
    size: getUint64(fields, FIELD.size),
    clusterBits,
    clusterSize,
    l2EntrySize,
    l2Span: (clusterSize / l2EntrySize) * clusterSize,
    l1Offset: getUint64(fields, FIELD.l1Offset),
    refcountTableOffset: getUint64(fields, FIELD.refcountTableOffset),
    refcountTableClusters: fields.getUint32(FIELD.refcountTableClusters),
    refcountBits: 2 ** fields.getUint32(FIELD.refcountOrder),
    compression: COMPRESSIONS[fields.getUint8(FIELD.compression)],
    incompatibleFeatures,
    hasAutoclearFeatures: getUint64(fields, FIELD.autoclearFeatures) !== 0,
  };
  checkLayout(file, header, fields.getUint32(FIELD.l1Entries));
  return { ...header, backing: await readBacking(file, fields, clusterSize) };
}
