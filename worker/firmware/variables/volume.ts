/** Finds the variable store in a flash image: a firmware volume (PI specification, volume 3, 3.2.1) of its own kind. */

import { characters } from "../../block/bytes.ts";
import { areEqual } from "../../bus/bytes.ts";
import { UserError } from "../../bus/user-error.ts";
import type { NamedBytes } from "../description.ts";
import { GUID_SIZE, guidBytes } from "../uuid.ts";
import { FieldReader, hexNumber } from "./fields.ts";

const VARIABLE_VOLUME = guidBytes("fff12b8d-7696-4c8b-a985-2747075b4f50");
const VOLUME_SIGNATURE = "_FVH";
const VOLUME_ALIGNMENT = 4096;
const FILE_SYSTEM_GUID_OFFSET = 16;
const SHORTEST_VOLUME_HEADER = 56;

const AUTHENTICATED_STORE = "aaf32c78-947b-439a-a180-2e144ec37792";
const PLAIN_STORE = "ddcf3616-3275-4164-98b6-fe85707ffe7d";
const STORE_HEADER_SIZE = 28;
const FORMATTED = 0x5a;
const HEALTHY = 0xfe;

export interface Extent {
  readonly start: number;
  readonly end: number;
}

/** Offsets are in the flash image. */
export interface StoreLayout {
  /** What a VARS file holds: the store, then the areas for fault-tolerant writes. */
  readonly volume: Extent;
  readonly records: Extent;
  /** Whether records have the fields that Secure Boot needs. */
  readonly isAuthenticated: boolean;
}

export function findVolume(bytes: Uint8Array): number | undefined {
  for (let start = 0; start < bytes.length; start += VOLUME_ALIGNMENT) {
    const guid = start + FILE_SYSTEM_GUID_OFFSET;
    if (areEqual(bytes.subarray(guid, guid + GUID_SIZE), VARIABLE_VOLUME)) return start;
  }
  return undefined;
}

function sumOfWords(bytes: Uint8Array): number {
  return bytes.reduce((sum, byte, index) => sum + (index % 2 === 0 ? byte : byte << 8), 0) & 0xffff;
}

function readVolumeHeader(name: string, bytes: Uint8Array): { length: number; headerLength: number } {
  const header = new FieldReader(bytes, `${name}, volume header`, FILE_SYSTEM_GUID_OFFSET + GUID_SIZE);
  const length = header.u64("FvLength");
  if (characters(header.bytes("Signature", VOLUME_SIGNATURE.length)) !== VOLUME_SIGNATURE) {
    throw header.malformed("Signature", `is not ${VOLUME_SIGNATURE}`);
  }
  header.u32("Attributes");
  const headerLength = header.u16("HeaderLength");
  if (length > bytes.length) {
    throw header.malformed("FvLength", `is ${length}, but only ${bytes.length} bytes are there`);
  }
  if (headerLength < SHORTEST_VOLUME_HEADER || headerLength > length) {
    throw header.malformed(
      "HeaderLength",
      `is ${headerLength}, which does not fit a volume of ${length} bytes`,
    );
  }
  if (sumOfWords(bytes.subarray(0, headerLength)) !== 0) throw header.malformed("Checksum", "is wrong");
  return { length, headerLength };
}

function readStoreHeader(name: string, bytes: Uint8Array): { size: number; isAuthenticated: boolean } {
  const header = new FieldReader(bytes, `${name}, variable store header`);
  const signature = header.guid("Signature");
  if (signature !== AUTHENTICATED_STORE && signature !== PLAIN_STORE) {
    throw header.malformed("Signature", `is ${signature}, which is no known format`);
  }
  const size = header.u32("Size");
  if (size < STORE_HEADER_SIZE || size > bytes.length) {
    throw header.malformed("Size", `is ${size}, but must be from ${STORE_HEADER_SIZE} to ${bytes.length}`);
  }
  for (const [field, expected] of Object.entries({ Format: FORMATTED, State: HEALTHY })) {
    const value = header.u8(field);
    if (value !== expected)
      throw header.malformed(field, `is ${hexNumber(value)}, not ${hexNumber(expected)}`);
  }
  return { size, isAuthenticated: signature === AUTHENTICATED_STORE };
}

/** `image` is VARS alone, or firmware that has its variables inside. */
export function locateStore(image: NamedBytes): StoreLayout {
  const start = findVolume(image.bytes);
  if (start === undefined) {
    throw new UserError(
      `${image.name} holds no EDK II variable store: no volume has the FileSystemGuid of one.`,
    );
  }
  const { length, headerLength } = readVolumeHeader(image.name, image.bytes.subarray(start));
  const volume = { start, end: start + length };
  const store = start + headerLength;
  const { size, isAuthenticated } = readStoreHeader(image.name, image.bytes.subarray(store, volume.end));
  return { volume, records: { start: store + STORE_HEADER_SIZE, end: store + size }, isAuthenticated };
}
