/** The messages of FUSE 7.31. Every field is little-endian. */

import { type Attributes, checkName, FolderError } from "../folder.ts";

export const REQUEST_HEADER_SIZE = 40;
export const REPLY_HEADER_SIZE = 16;
export const BLOCK_SIZE = 4096;

export const OPCODE = {
  lookup: 1,
  forget: 2,
  getAttributes: 3,
  setAttributes: 4,
  readLink: 5,
  symbolicLink: 6,
  makeNode: 8,
  makeDirectory: 9,
  unlink: 10,
  removeDirectory: 11,
  rename: 12,
  link: 13,
  open: 14,
  read: 15,
  write: 16,
  statFilesystem: 17,
  release: 18,
  sync: 20,
  flush: 25,
  init: 26,
  openDirectory: 27,
  readDirectory: 28,
  releaseDirectory: 29,
  syncDirectory: 30,
  create: 35,
  interrupt: 36,
  destroy: 38,
  batchForget: 42,
  readDirectoryPlus: 44,
  rename2: 45,
} as const;

export const FILE_TYPE = { file: 0o10_0000, directory: 0o4_0000, link: 0o12_0000 } as const;
/** How long a guest may go on believing what it was told, while the host changes the folder. */
const VALID_SECONDS = 1;
const STAT_BLOCK_SIZE = 512;
const NAME_DECODING = { fatal: true, ignoreBOM: true };

/** Takes a request's fields in their order. One that is cut short is `EINVAL`. */
export class Request {
  readonly opcode: number;
  readonly unique: bigint;
  readonly node: number;
  readonly user: number;
  readonly group: number;
  private position = 0;

  /** `message` must hold a whole header. */
  constructor(private readonly message: Uint8Array) {
    this.skip(4);
    this.opcode = this.u32();
    this.unique = this.field(8).getBigUint64(0, true);
    this.node = this.u64();
    this.user = this.u32();
    this.group = this.u32();
    this.skip(8);
  }

  u32(): number {
    return this.field(4).getUint32(0, true);
  }

  u64(): number {
    return Number(this.field(8).getBigUint64(0, true));
  }

  i64(): number {
    return Number(this.field(8).getBigInt64(0, true));
  }

  skip(length: number): this {
    this.bytes(length);
    return this;
  }

  bytes(length: number): Uint8Array {
    if (length < 0 || this.position + length > this.message.length) throw new FolderError("EINVAL");
    this.position += length;
    return this.message.subarray(this.position - length, this.position);
  }

  text(): string {
    const bytes = this.bytes(this.message.indexOf(0, this.position) - this.position);
    this.skip(1);
    try {
      return new TextDecoder("utf-8", NAME_DECODING).decode(bytes);
    } catch {
      throw new FolderError("EILSEQ");
    }
  }

  name(): string {
    const name = this.text();
    checkName(name);
    return name;
  }

  private field(length: number): DataView {
    const { buffer, byteOffset } = this.bytes(length);
    return new DataView(buffer, byteOffset, length);
  }
}

export class Reply {
  readonly pieces: Uint8Array[] = [];
  length = 0;

  u32(...values: number[]): this {
    return this.bytes(new Uint8Array(Uint32Array.from(values).buffer));
  }

  u64(...values: (number | bigint)[]): this {
    return this.bytes(new Uint8Array(BigUint64Array.from(values, BigInt).buffer));
  }

  zeros(length: number): this {
    return this.bytes(new Uint8Array(length));
  }

  bytes(piece: Uint8Array): this {
    this.pieces.push(piece);
    this.length += piece.length;
    return this;
  }

  /** `fuse_entry_out` */
  entry(node: number, attributes: Attributes, request: Request): this {
    this.u64(node, 0, VALID_SECONDS, VALID_SECONDS).u32(0, 0);
    return this.attributes(attributes, request);
  }

  /** `fuse_attr_out` */
  status(attributes: Attributes, request: Request): this {
    this.u64(VALID_SECONDS).u32(0, 0);
    return this.attributes(attributes, request);
  }

  /** `fuse_open_out` */
  opened(handle: number): this {
    return this.u64(handle).u32(0, 0);
  }

  /** `fuse_attr`. The host's owners mean nothing in the guest, so everything belongs to whoever asks. */
  private attributes({ id, kind, size, modified, mode }: Attributes, { user, group }: Request): this {
    const seconds = Math.floor(modified / 1000);
    const nanoseconds = (modified - seconds * 1000) * 1e6;
    const [links, device] = [1, 0];
    return this.u64(id, size, Math.ceil(size / STAT_BLOCK_SIZE), seconds, seconds, seconds)
      .u32(nanoseconds, nanoseconds, nanoseconds)
      .u32(FILE_TYPE[kind] | mode, links, user, group, device, BLOCK_SIZE, 0);
  }
}
