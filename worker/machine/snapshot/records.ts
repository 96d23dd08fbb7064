/** The container of a snapshot: a signature and a version, then checksummed records. See docs/formats.md. */

import type { RandomAccessFile } from "../../block/file.ts";
import { MIB } from "../../bus/layout.ts";
import { UserError } from "../../bus/user-error.ts";
import { LARGEST_BLOCK, Packer, Unpacker } from "./lz4.ts";
import { isSnapshot, SNAPSHOT_MAGIC } from "./signature.ts";
import type { SnapshotSink } from "./sink.ts";
import { xxhash32 } from "./xxhash.ts";

const VERSION = 1;
const PREAMBLE_SIZE = SNAPSHOT_MAGIC.length + 4;
const HEADER = { section: 0, offset: 4, length: 12, storedLength: 16, checksum: 20, size: 24 } as const;
/** The section of the last record, whose offset is its own place in the file. */
export const END = 0xffff_ffff;
const LARGEST_WINDOW = 4 * MIB;
const SMALLEST_WINDOW = MIB / 16;

export function damaged(file: { readonly name: string }, cause: string): UserError {
  return new UserError(`${file.name}: the snapshot is damaged: ${cause}`);
}

export function tooNew(file: { readonly name: string }, what: string): UserError {
  return new UserError(`${file.name}: the snapshot needs a later release of Firmament, for ${what}`);
}

function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Each checksum is seeded with the one before it, so that no record can go missing or move. */
function checksumOf(header: Uint8Array, stored: Uint8Array, previous: number): number {
  return xxhash32(stored, xxhash32(header.subarray(0, HEADER.checksum), previous));
}

export class RecordWriter {
  private readonly packer = new Packer();
  private readonly buffer = new Uint8Array(2 * LARGEST_BLOCK + HEADER.size);
  private buffered = PREAMBLE_SIZE;
  private sent = 0;
  private checksum = 0;

  constructor(private readonly sink: SnapshotSink) {
    this.buffer.set(SNAPSHOT_MAGIC);
    viewOf(this.buffer).setUint32(SNAPSHOT_MAGIC.length, VERSION, true);
  }

  /** Takes up to `LARGEST_BLOCK` bytes that belong at `offset` in a section. */
  async write(section: number, offset: number, bytes: Uint8Array): Promise<void> {
    const packed = this.packer.pack(bytes);
    const stored = packed.length < bytes.length ? packed : bytes;
    const record = this.buffer.subarray(this.buffered);
    const header = viewOf(record);
    header.setUint32(HEADER.section, section, true);
    header.setBigUint64(HEADER.offset, BigInt(offset), true);
    header.setUint32(HEADER.length, bytes.length, true);
    header.setUint32(HEADER.storedLength, stored.length, true);
    this.checksum = checksumOf(record, stored, this.checksum);
    header.setUint32(HEADER.checksum, this.checksum, true);
    record.set(stored, HEADER.size);
    this.buffered += HEADER.size + stored.length;
    if (this.buffered >= LARGEST_BLOCK) await this.send();
  }

  async end(): Promise<void> {
    await this.write(END, this.sent + this.buffered, new Uint8Array());
    if (this.buffered > 0) await this.send();
  }

  private async send(): Promise<void> {
    const bytes = this.buffer.slice(0, this.buffered);
    this.sent += bytes.length;
    this.buffered = 0;
    await this.sink.write(bytes);
  }
}

/** Checks what can be told from a file's first and last bytes. */
export async function checkContainer(file: RandomAccessFile): Promise<void> {
  const preamble = new Uint8Array(PREAMBLE_SIZE);
  await file.read(0, preamble);
  if (!isSnapshot(preamble)) throw new UserError(`${file.name}: is not a Firmament snapshot`);
  const version = viewOf(preamble).getUint32(SNAPSHOT_MAGIC.length, true);
  if (version > VERSION) throw tooNew(file, `version ${version} of the format`);
  const last = new Uint8Array(HEADER.size);
  const place = Math.max(file.size - HEADER.size, 0);
  await file.read(place, last);
  const view = viewOf(last);
  if (
    view.getUint32(HEADER.section, true) !== END ||
    view.getBigUint64(HEADER.offset, true) !== BigInt(place)
  ) {
    throw new UserError(`${file.name}: the snapshot is truncated: its end is missing`);
  }
  if (version === 0) throw damaged(file, "it has no version");
}

export interface SnapshotRecord {
  readonly section: number;
  readonly offset: number;
  readonly length: number;
  /** Unpacks the record. To be called, and its result used, before the next record is read. */
  bytes(): Uint8Array;
}

/** A place between two records. */
export interface Bookmark {
  readonly position: number;
  readonly checksum: number;
}

export class RecordReader {
  private place: Bookmark;
  private window: Uint8Array = new Uint8Array();
  private windowStart = 0;
  private unpacker: Unpacker | undefined;
  private readonly storage = new Uint8Array(LARGEST_WINDOW);

  constructor(
    readonly file: RandomAccessFile,
    start: Bookmark = { position: PREAMBLE_SIZE, checksum: 0 },
  ) {
    this.place = start;
  }

  get bookmark(): Bookmark {
    return this.place;
  }

  /** The records from here up to the first of a section beyond `lastSection`, each with a good checksum. */
  async *through(lastSection: number): AsyncGenerator<SnapshotRecord> {
    while (this.place.position < this.file.size) {
      const section = viewOf(await this.peek(HEADER.size)).getUint32(HEADER.section, true);
      if (section > lastSection) return;
      yield await this.take();
    }
  }

  private async take(): Promise<SnapshotRecord> {
    const { position, checksum: previous } = this.place;
    const storedLength = viewOf(await this.peek(HEADER.size)).getUint32(HEADER.storedLength, true);
    if (storedLength > LARGEST_BLOCK) throw this.damagedAt(position, "is too long");
    const record = await this.peek(HEADER.size + storedLength);
    const header = viewOf(record);
    const stored = record.subarray(HEADER.size);
    const checksum = checksumOf(record, stored, previous);
    if (checksum !== header.getUint32(HEADER.checksum, true))
      throw this.damagedAt(position, "fails its checksum");
    this.place = { position: position + record.length, checksum };
    const length = header.getUint32(HEADER.length, true);
    return {
      section: header.getUint32(HEADER.section, true),
      offset: Number(header.getBigUint64(HEADER.offset, true)),
      length,
      bytes: () => {
        const bytes = length === storedLength ? stored : (this.unpacker ??= new Unpacker()).unpack(stored);
        if (bytes?.length !== length) throw this.damagedAt(position, "can't be unpacked");
        return bytes;
      },
    };
  }

  /** The window grows as reading goes on, so that a look at the description fetches little. */
  private async peek(length: number): Promise<Uint8Array> {
    const { position } = this.place;
    if (position + length > this.file.size) throw this.damagedAt(position, "runs past the end of the file");
    if (position + length > this.windowStart + this.window.length) {
      const kept = this.window.subarray(position - this.windowStart);
      const wanted = Math.max(length, SMALLEST_WINDOW, 2 * this.window.length);
      this.storage.set(kept);
      this.window = this.storage.subarray(0, Math.min(wanted, this.file.size - position));
      this.windowStart = position;
      await this.file.read(position + kept.length, this.window.subarray(kept.length));
    }
    return this.window.subarray(position - this.windowStart, position - this.windowStart + length);
  }

  private damagedAt(position: number, problem: string): UserError {
    return damaged(this.file, `the record at byte ${position} ${problem}`);
  }
}
