/** The container of a snapshot: a signature and a version, then checksummed records. See docs/formats.md. */

import type { RandomAccessFile } from "../../block/file.ts";
import { loadXxhash } from "../../block/xxhash.ts";
import { viewOf } from "../../bus/bytes.ts";
import { UserError } from "../../bus/user-error.ts";
import { InOrderReader, streamFrom } from "./in-order.ts";
import { LARGEST_BLOCK, Packer, Unpacker } from "./lz4.ts";
import { isSnapshot, SNAPSHOT_MAGIC } from "./signature.ts";
import type { SnapshotSink } from "./sink.ts";

const VERSION = 2;
const PREAMBLE_SIZE = SNAPSHOT_MAGIC.length + 4;
const HEADER = { section: 0, offset: 4, length: 12, storedLength: 16, checksum: 20, size: 24 } as const;
/** In the stored length, from version 2 on: what is stored is an `ORIGIN`. */
const COPY_FLAG = 2 ** 31;
const ORIGIN = { section: 0, offset: 4, size: 8 } as const;
/** The section of the last record, whose offset is its own place in the file. */
export const END = 0xffff_ffff;

/** The place in a `file` section of which a record is a copy. */
export interface Origin {
  readonly section: number;
  readonly offset: number;
}

/** The contents of `file` sections, by their numbers. */
export type Originals = ReadonlyMap<number, Uint8Array>;

export function damaged(file: { readonly name: string }, cause: string): UserError {
  return new UserError(`${file.name}: the snapshot is damaged: ${cause}`);
}

export function tooNew(file: { readonly name: string }, what: string): UserError {
  return new UserError(`${file.name}: the snapshot needs a later release of Firmament, for ${what}`);
}

/** Each checksum is seeded with the one before it, so that no record can go missing or move. */
async function checksumOf(header: Uint8Array, stored: Uint8Array, previous: number): Promise<number> {
  const hashes = await loadXxhash();
  return hashes.h32Raw(stored, hashes.h32Raw(header.subarray(0, HEADER.checksum), previous));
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
  write(section: number, offset: number, bytes: Uint8Array): Promise<void> {
    const packed = this.packer.pack(bytes);
    return this.append(
      { section, offset, length: bytes.length },
      packed.length < bytes.length ? packed : bytes,
      0,
    );
  }

  /** As `write`, for `length` bytes that an earlier section has at `origin`. */
  writeCopy(section: number, offset: number, length: number, origin: Origin): Promise<void> {
    const stored = new Uint8Array(ORIGIN.size);
    viewOf(stored).setUint32(ORIGIN.section, origin.section, true);
    viewOf(stored).setUint32(ORIGIN.offset, origin.offset, true);
    return this.append({ section, offset, length }, stored, COPY_FLAG);
  }

  async end(): Promise<void> {
    await this.write(END, this.sent + this.buffered, new Uint8Array());
    if (this.buffered > 0) await this.send();
  }

  private async append({ section, offset, length }: Place, stored: Uint8Array, flag: number): Promise<void> {
    const record = this.buffer.subarray(this.buffered);
    const header = viewOf(record);
    header.setUint32(HEADER.section, section, true);
    header.setBigUint64(HEADER.offset, BigInt(offset), true);
    header.setUint32(HEADER.length, length, true);
    header.setUint32(HEADER.storedLength, stored.length + flag, true);
    record.set(stored, HEADER.size);
    const copy = record.subarray(HEADER.size, HEADER.size + stored.length);
    this.checksum = await checksumOf(record, copy, this.checksum);
    header.setUint32(HEADER.checksum, this.checksum, true);
    this.buffered += HEADER.size + stored.length;
    if (this.buffered >= LARGEST_BLOCK) await this.send();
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
  const last = new Uint8Array(HEADER.size);
  const place = Math.max(file.size - HEADER.size, 0);
  await Promise.all([file.read(0, preamble), file.read(place, last)]);
  if (!isSnapshot(preamble)) throw new UserError(`${file.name}: is not a Firmament snapshot`);
  const version = viewOf(preamble).getUint32(SNAPSHOT_MAGIC.length, true);
  if (version > VERSION) throw tooNew(file, `version ${version} of the format`);
  const view = viewOf(last);
  if (
    view.getUint32(HEADER.section, true) !== END ||
    view.getBigUint64(HEADER.offset, true) !== BigInt(place)
  ) {
    throw new UserError(`${file.name}: the snapshot is truncated: its end is missing`);
  }
  if (version === 0) throw damaged(file, "it has no version");
}

/** Where a record's bytes go. */
interface Place {
  readonly section: number;
  readonly offset: number;
  readonly length: number;
}

export interface SnapshotRecord extends Place {
  readonly start: Bookmark;
  /**
   * Unpacks the record. To be called, and its result used, before the next record is read. Without `originals`,
   * a copy counts as damage.
   */
  bytes(originals?: Originals): Uint8Array;
}

function copyOf(stored: Uint8Array, length: number, originals?: Originals): Uint8Array | undefined {
  if (stored.length !== ORIGIN.size) return undefined;
  const origin = viewOf(stored);
  const offset = origin.getUint32(ORIGIN.offset, true);
  return originals?.get(origin.getUint32(ORIGIN.section, true))?.subarray(offset, offset + length);
}

/** A place between two records. */
export interface Bookmark {
  readonly position: number;
  readonly checksum: number;
}

export const FIRST_RECORD: Bookmark = { position: PREAMBLE_SIZE, checksum: 0 };

export class RecordReader {
  private readonly source: InOrderReader;
  private readonly header = new Uint8Array(HEADER.size);
  private readonly fields = viewOf(this.header);
  /** Whether `header` is that of the record at the bookmark. */
  private hasHeader = false;
  private readonly storage = new Uint8Array(LARGEST_BLOCK);
  private unpacker: Unpacker | undefined;

  constructor(
    readonly file: RandomAccessFile,
    private place = FIRST_RECORD,
    piecesFrom = streamFrom,
  ) {
    this.source = new InOrderReader(piecesFrom(file, place.position));
  }

  get bookmark(): Bookmark {
    return this.place;
  }

  /** The records from here up to the first of a section beyond `lastSection`, each with a good checksum. */
  async *through(lastSection: number): AsyncGenerator<SnapshotRecord> {
    while (this.place.position < this.file.size) {
      if (!this.hasHeader) await this.fill(this.header);
      this.hasHeader = true;
      if (this.fields.getUint32(HEADER.section, true) > lastSection) return;
      yield await this.take();
    }
  }

  /** As `through`, and then lets go of the file's stream, however the reading ends. */
  async *finish(lastSection: number): AsyncGenerator<SnapshotRecord> {
    try {
      yield* this.through(lastSection);
    } finally {
      await this.close();
    }
  }

  close(): Promise<void> {
    return this.source.close();
  }

  private async take(): Promise<SnapshotRecord> {
    const { position, checksum: previous } = this.place;
    const header = this.fields;
    const isCopy = header.getUint32(HEADER.storedLength, true) >= COPY_FLAG;
    const storedLength = header.getUint32(HEADER.storedLength, true) % COPY_FLAG;
    const length = header.getUint32(HEADER.length, true);
    if (Math.max(storedLength, length) > LARGEST_BLOCK) throw this.damagedAt(position, "is too long");
    const stored = this.storage.subarray(0, storedLength);
    await this.fill(stored);
    this.hasHeader = false;
    const checksum = await checksumOf(this.header, stored, previous);
    if (checksum !== header.getUint32(HEADER.checksum, true))
      throw this.damagedAt(position, "fails its checksum");
    this.place = { position: position + HEADER.size + storedLength, checksum };
    return {
      start: { position, checksum: previous },
      section: header.getUint32(HEADER.section, true),
      offset: Number(header.getBigUint64(HEADER.offset, true)),
      length,
      bytes: (originals) => {
        const bytes = isCopy ? copyOf(stored, length, originals) : this.unpack(stored, length);
        if (bytes?.length !== length) throw this.damagedAt(position, "can't be unpacked");
        return bytes;
      },
    };
  }

  private unpack(stored: Uint8Array, length: number): Uint8Array | undefined {
    return length === stored.length ? stored : (this.unpacker ??= new Unpacker()).unpack(stored);
  }

  private async fill(target: Uint8Array): Promise<void> {
    if (!(await this.source.fill(target))) {
      throw this.damagedAt(this.place.position, "runs past the end of the file");
    }
  }

  private damagedAt(position: number, problem: string): UserError {
    return damaged(this.file, `the record at byte ${position} ${problem}`);
  }
}
