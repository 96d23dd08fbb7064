/** A segment register in shared memory. One class for all of them keeps far transfers monomorphic. */

/** The fields, with addresses relative to the register's start. */
export const SEGMENT = {
  base: { kind: "i64", address: 0 },
  /** Outside 64-bit mode, an access must lie in `lowest <= offset < readEnd` or `writeEnd`. */
  lowest: { kind: "i64", address: 8 },
  readEnd: { kind: "i64", address: 16 },
  writeEnd: { kind: "i64", address: 24 },
  /** In bytes, whatever the granularity. */
  limit: { kind: "i32", address: 32 },
  /** The descriptor's second doubleword. */
  attributes: { kind: "i32", address: 36 },
  selector: { kind: "u16", address: 40 },
} as const;

export const SEGMENT_SIZE = 64;

const FOUR_GIB = 2 ** 32;

export class SegmentRegister {
  private readonly words: Uint32Array;
  private readonly wide: BigUint64Array;

  constructor(buffer: ArrayBufferLike, address: number) {
    this.words = new Uint32Array(buffer, address, SEGMENT_SIZE / 4);
    this.wide = new BigUint64Array(buffer, address, SEGMENT_SIZE / 8);
  }

  get base(): bigint {
    return this.wide[SEGMENT.base.address / 8];
  }

  set base(base: bigint) {
    this.wide[SEGMENT.base.address / 8] = base;
  }

  get limit(): number {
    return this.words[SEGMENT.limit.address / 4];
  }

  set limit(limit: number) {
    this.words[SEGMENT.limit.address / 4] = limit;
  }

  get attributes(): number {
    return this.words[SEGMENT.attributes.address / 4];
  }

  set attributes(attributes: number) {
    this.words[SEGMENT.attributes.address / 4] = attributes;
  }

  get selector(): number {
    return this.words[SEGMENT.selector.address / 4];
  }

  set selector(selector: number) {
    this.words[SEGMENT.selector.address / 4] = selector & 0xffff;
  }

  /** Each is at most 4 GiB. */
  setBounds(lowest: number, readEnd: number, writeEnd: number): void {
    this.setBound(SEGMENT.lowest.address, lowest);
    this.setBound(SEGMENT.readEnd.address, readEnd);
    this.setBound(SEGMENT.writeEnd.address, writeEnd);
  }

  /** Whether the base is 0, and every offset lies below this end. */
  isFlat(end: typeof SEGMENT.readEnd | typeof SEGMENT.writeEnd): boolean {
    const { words } = this;
    const lowest = SEGMENT.lowest.address / 4;
    return (
      (words[SEGMENT.base.address / 4] | words[lowest] | words[lowest + 1]) === 0 &&
      words[end.address / 4 + 1] === 1
    );
  }

  private setBound(address: number, offset: number): void {
    this.words[address / 4] = offset;
    this.words[address / 4 + 1] = offset === FOUR_GIB ? 1 : 0;
  }
}
