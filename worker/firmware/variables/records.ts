/** A variable as EDK II lays it out in flash (MdeModulePkg, VariableFormat.h). Each change appends a record. */

import { ByteWriter } from "../byte-writer.ts";
import type { NamedBytes } from "../description.ts";
import { guidBytes } from "../uuid.ts";
import { FieldReader, hexNumber, wideBytes } from "./fields.ts";
import type { StoreLayout } from "./volume.ts";

export const ERASED = 0xff;
export const STATE_OFFSET = 2;
/** Flash can only clear bits, so a record passes through these in order. */
export const STATE = { added: 0x3f, inTransition: 0x3e, deleted: 0x3c } as const;

const START_ID = 0x55aa;
const ERASED_WORD = 0xffff;
const ERASED_LONG = 0xffff_ffff;
const ALIGNMENT = 4;
const PLAIN_HEADER_SIZE = 32;
/** MonotonicCount, TimeStamp and PubKeyIndex. */
const AUTHENTICATION_SIZE = 28;

export interface VariableId {
  readonly name: string;
  readonly vendor: string;
}

export interface Variable extends VariableId {
  readonly attributes: number;
  readonly data: Uint8Array;
  /** The header's fields for authenticated writes, as stored. Zeros if absent. */
  readonly authentication?: Uint8Array;
}

export interface VariableRecord {
  /** In the flash image. */
  readonly offset: number;
  readonly state: number;
  /** Absent if the record is deleted, or was never finished. */
  readonly variable?: Variable;
}

function readRecord(fields: FieldReader, isAuthenticated: boolean): Omit<VariableRecord, "offset"> {
  const state = fields.u8("State");
  fields.u8("Reserved");
  const attributes = fields.u32("Attributes");
  const authentication = isAuthenticated ? fields.bytes("TimeStamp", AUTHENTICATION_SIZE) : undefined;
  const nameSize = fields.u32("NameSize");
  const dataSize = fields.u32("DataSize");
  const vendor = fields.guid("VendorGuid");
  const isLive = state === STATE.added || state === STATE.inTransition;
  // The firmware steps over just the header of a record whose header was cut short by a loss of power.
  if (state === ERASED || (!isLive && [attributes, nameSize, dataSize].includes(ERASED_LONG)))
    return { state };
  const nameBytes = fields.sized("NameSize", nameSize);
  const data = fields.sized("DataSize", dataSize);
  if (!isLive) return { state };
  const name = new FieldReader(nameBytes, fields.where).wideText("Name");
  return { state, variable: { name, vendor, attributes, data, authentication } };
}

/** Also gives the offset at which the next record would go. */
export function readRecords(
  image: NamedBytes,
  layout: StoreLayout,
): { records: VariableRecord[]; end: number } {
  const bytes = image.bytes.subarray(0, layout.records.end);
  const headerSize = PLAIN_HEADER_SIZE + (layout.isAuthenticated ? AUTHENTICATION_SIZE : 0);
  const records: VariableRecord[] = [];
  let offset = layout.records.start;
  while (offset + headerSize <= bytes.length) {
    const fields = new FieldReader(bytes, `${image.name}, variable at ${hexNumber(offset)}`, offset);
    const startId = fields.u16("StartId");
    // A loss of power may leave one of its two bytes written.
    if (startId === ERASED_WORD || startId === (START_ID | 0xff00)) break;
    if (startId !== START_ID) {
      throw fields.malformed("StartId", `is ${hexNumber(startId)}, not ${hexNumber(START_ID)}`);
    }
    records.push({ offset, ...readRecord(fields, layout.isAuthenticated) });
    offset = Math.min(Math.ceil(fields.position / ALIGNMENT) * ALIGNMENT, bytes.length);
  }
  return { records, end: offset };
}

export function encodeRecord(variable: Variable, isAuthenticated: boolean): Uint8Array {
  const name = wideBytes(variable.name);
  const record = new ByteWriter().u16(START_ID).u8(STATE.added).u8(0).u32(variable.attributes);
  if (isAuthenticated) record.bytes(variable.authentication ?? new Uint8Array(AUTHENTICATION_SIZE));
  record.u32(name.length).u32(variable.data.length).bytes(guidBytes(variable.vendor));
  record.bytes(name).bytes(variable.data);
  while (record.length % ALIGNMENT !== 0) record.u8(ERASED);
  return record.finish();
}

/** The `authentication` of a variable that was written at `time`. An update must be signed later than that. */
export function writtenAt(time: Date): Uint8Array {
  const fields = new ByteWriter().u64(0);
  fields
    .u16(time.getUTCFullYear())
    .u8(time.getUTCMonth() + 1)
    .u8(time.getUTCDate());
  fields.u8(time.getUTCHours()).u8(time.getUTCMinutes()).u8(time.getUTCSeconds());
  return fields.zeros(AUTHENTICATION_SIZE - fields.length).finish();
}
