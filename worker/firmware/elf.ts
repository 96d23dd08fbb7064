/** What a loader needs of an ELF executable (System V ABI, chapters 4 and 5). */

import { fromLittleEndian, hasText } from "../bus/bytes.ts";
import { readLittleEndian } from "../bus/registers.ts";
import { UserError } from "../bus/user-error.ts";
import type { NamedBytes } from "./description.ts";
import { checkFit, type LoadedImage } from "./boot-image.ts";

const IDENTITY = { class: 4, encoding: 5, type: 0x10, machine: 0x12, entry: 0x18, size: 0x34 } as const;
const CLASS_64 = 2;
const LITTLE_ENDIAN = 1;
const RELOCATABLE = 1;
const X86_MACHINES = [3, 62];
const SEGMENT = { load: 1, note: 4 } as const;
const NOTE = { nameSize: 0, size: 4, type: 8, name: 12 } as const;
/** Kernels have a handful. Each may cover the whole file, so the work grows with their number. */
const MOST_SEGMENTS = 256;

/** Where the two classes keep their fields: those of the file's header, then those of a program header. */
const LAYOUT_32 = {
  word: 4,
  header: { table: 0x1c, entrySize: 0x2a, count: 0x2c },
  segment: { offset: 4, virtual: 8, physical: 12, fileSize: 16, memorySize: 20 },
} as const;
const LAYOUT_64 = {
  word: 8,
  header: { table: 0x20, entrySize: 0x36, count: 0x38 },
  segment: { offset: 8, virtual: 16, physical: 24, fileSize: 32, memorySize: 40 },
} as const;

interface Segment {
  readonly type: number;
  readonly virtual: bigint;
  readonly physical: number;
  readonly memorySize: number;
  readonly data: Uint8Array;
}

export function isElf(bytes: Uint8Array): boolean {
  return hasText(bytes, 0, "\x7fELF");
}

function roundUpToWord(size: number): number {
  return Math.ceil(size / 4) * 4;
}

export class ElfFile {
  private readonly layout: typeof LAYOUT_32 | typeof LAYOUT_64;
  private readonly segments: Segment[];

  constructor(private readonly file: NamedBytes) {
    const identity = this.slice(0, IDENTITY.size);
    if (
      identity[IDENTITY.encoding] !== LITTLE_ENDIAN ||
      !X86_MACHINES.includes(this.number(IDENTITY.machine, 2))
    ) {
      throw new UserError(`${file.name} is built for a processor other than x86`);
    }
    if (this.number(IDENTITY.type, 2) === RELOCATABLE) {
      throw new UserError(`${file.name} is an object file, which must be linked first`);
    }
    this.layout = identity[IDENTITY.class] === CLASS_64 ? LAYOUT_64 : LAYOUT_32;
    const { header, word } = this.layout;
    const table = this.number(header.table, word);
    const count = this.number(header.count, 2);
    if (count > MOST_SEGMENTS) {
      throw new UserError(`${file.name} has ${count} segments, and at most ${MOST_SEGMENTS} are loaded`);
    }
    this.segments = Array.from({ length: count }, (_, index) =>
      this.readSegment(table + index * this.number(header.entrySize, 2)),
    );
  }

  /** The segments at their physical addresses, with zeros between them. */
  load(lowRam: number): LoadedImage {
    const loaded = this.segments.filter(({ type, memorySize }) => type === SEGMENT.load && memorySize > 0);
    if (loaded.length === 0) throw new UserError(`${this.file.name} is an ELF file with nothing to load`);
    const address = Math.min(...loaded.map(({ physical }) => physical));
    const end = Math.max(...loaded.map(({ physical, memorySize }) => physical + memorySize));
    checkFit(this.file.name, address, end, lowRam);
    const data = new Uint8Array(end - address);
    for (const segment of loaded) {
      data.set(segment.data.subarray(0, segment.memorySize), segment.physical - address);
    }
    return { address, data, entry: this.physicalEntry(loaded) };
  }

  /** The value of a note that holds one number. */
  findNote(owner: string, wanted: number): number | undefined {
    for (const { data } of this.segments.filter(({ type }) => type === SEGMENT.note)) {
      for (let at = 0; at + NOTE.name <= data.length; ) {
        const nameSize = readLittleEndian(data, at + NOTE.nameSize, 4);
        const size = readLittleEndian(data, at + NOTE.size, 4);
        const type = readLittleEndian(data, at + NOTE.type, 4);
        const value = at + NOTE.name + roundUpToWord(nameSize);
        if (type === wanted && hasText(data, at + NOTE.name, `${owner}\0`)) {
          return Number(fromLittleEndian(data.subarray(value, value + Math.min(size, 4))));
        }
        at = value + roundUpToWord(size);
      }
    }
    return undefined;
  }

  /** A kernel that is linked for the higher half starts with paging off. */
  private physicalEntry(loaded: readonly Segment[]): number {
    const entry = fromLittleEndian(this.slice(IDENTITY.entry, this.layout.word));
    const holder = loaded.find(({ virtual, data }) => entry >= virtual && entry - virtual < data.length);
    return holder ? holder.physical + Number(entry - holder.virtual) : Number(entry);
  }

  private readSegment(start: number): Segment {
    const { segment, word } = this.layout;
    const field = (offset: number): number => this.number(start + offset, word);
    const fileSize = field(segment.fileSize);
    return {
      type: this.number(start, 4),
      virtual: fromLittleEndian(this.slice(start + segment.virtual, word)),
      physical: field(segment.physical),
      memorySize: field(segment.memorySize),
      data: this.slice(fileSize === 0 ? 0 : field(segment.offset), fileSize),
    };
  }

  private number(offset: number, size: number): number {
    return Number(fromLittleEndian(this.slice(offset, size)));
  }

  private slice(offset: number, size: number): Uint8Array {
    const { name, bytes } = this.file;
    if (offset + size > bytes.length) {
      throw new UserError(`${name} is truncated: it has ${bytes.length} of at least ${offset + size} bytes`);
    }
    return bytes.subarray(offset, offset + size);
  }
}
