import type { RandomAccessFile } from "../../block/file.ts";
import type { VmConfig } from "../../config/vm-config.ts";
import {
  type Description,
  DESCRIPTION_SECTION,
  isLoaded,
  loadedSizeOf,
  MOST_LOADED_BYTES,
  parseDescription,
  type Section,
  sectionOf,
} from "./description.ts";
import { readInPieces } from "./in-order.ts";
import { BEST_RATIO } from "./lz4.ts";
import {
  type Bookmark,
  checkContainer,
  damaged,
  END,
  FIRST_RECORD,
  type Originals,
  RecordReader,
  type SnapshotRecord,
} from "./records.ts";

/** A disk whose image the snapshot does not hold, and which must be lent again. */
export interface NeededDisk {
  /** As `config` names it. */
  readonly file: string;
  /** In bytes, as the guest sees it. */
  readonly size: number;
}

/** The sections that are needed whole before a machine can be built. */
export interface LoadedSections {
  readonly state: Uint8Array;
  readonly files: ReadonlyMap<string, Uint8Array>;
  /** `files` again, as copies name them. */
  readonly originals: Originals;
  /** The built-in ROMs that the machine had found. */
  readonly roms: ReadonlyMap<string, Uint8Array>;
  /** Where the other sections start. */
  readonly rest: Bookmark;
}

/** A snapshot of which only the description has been read. */
export class Snapshot {
  private loading: Promise<LoadedSections> | undefined;
  /** The reader that `load` used. Its stream goes on arriving while a machine is built. */
  private unfinished: RecordReader | undefined;

  /** `file` is the caller's to close, once `Machine.restore` has settled. */
  constructor(
    readonly file: RandomAccessFile,
    readonly description: Description,
    private readonly start: Bookmark,
  ) {}

  /** The saved machine's. Its file names are a stranger's text: show them, and never open them as paths. */
  get config(): VmConfig {
    return this.description.config;
  }

  /** Milliseconds since 1970. */
  get savedAt(): number {
    return this.description.savedAt;
  }

  get disks(): NeededDisk[] {
    return this.sections("disk").map(({ name, size }) => ({ file: name, size }));
  }

  /** The names in `config` of which the snapshot has its own copy: firmware, variable store, kernel, initrd. */
  get heldFiles(): string[] {
    return this.sections("file").map(({ name }) => name);
  }

  sections(kind: string): Section[] {
    return this.description.sections.filter((section) => section.kind === kind);
  }

  /** One of `heldFiles`, raw, as it was when the machine was saved. Every call gives the same array. */
  async readHeldFile(name: string): Promise<Uint8Array> {
    const bytes = (await this.load()).files.get(name);
    if (!bytes) throw damaged(this.file, `it lacks its copy of ${name}`);
    return bytes;
  }

  /** Checks every record, for a host that must know before it gives up another machine. */
  async verify(): Promise<void> {
    for await (const record of this.remainingRecords()) {
      if (record.section === END) return;
      sectionOf(this.file, this.description, record);
    }
    throw damaged(this.file, "its end is missing");
  }

  /** Lets go of the file's stream, for a host that wants only what `load` gives. */
  async leaveRest(): Promise<void> {
    await this.load();
    await this.unfinished?.close();
    this.unfinished = undefined;
  }

  load(): Promise<LoadedSections> {
    return (this.loading ??= this.readLoadedSections());
  }

  /** The records that `load` leaves, the last among them. */
  async *remainingRecords(): AsyncGenerator<SnapshotRecord> {
    const { rest } = await this.load();
    const reader = this.unfinished ?? new RecordReader(this.file, rest);
    this.unfinished = undefined;
    yield* reader.finish(END);
  }

  private async readLoadedSections(): Promise<LoadedSections> {
    const { file, description } = this;
    const { sections } = description;
    const contents = new Map(
      sections.filter(isLoaded).map((section) => [section, new Uint8Array(section.size)]),
    );
    const reader = new RecordReader(file, this.start);
    for await (const record of reader.through(sections.findLastIndex(isLoaded) + 1)) {
      contents.get(sectionOf(file, description, record))?.set(record.bytes(), record.offset);
    }
    this.unfinished = reader;
    const contentsOf = (section: Section): Uint8Array => contents.get(section) ?? new Uint8Array();
    const byName = (kind: string): Map<string, Uint8Array> =>
      new Map(this.sections(kind).map((section) => [section.name, contentsOf(section)]));
    const originals = new Map<number, Uint8Array>();
    for (const [index, section] of sections.entries()) {
      if (section.kind === "file") originals.set(index + 1, contentsOf(section));
    }
    return {
      state: contentsOf(this.sections("state")[0]),
      files: byName("file"),
      originals,
      roms: byName("rom"),
      rest: reader.bookmark,
    };
  }
}

/** Reads a snapshot's first few kilobytes, and its last bytes. Rejects with a `UserError` that names the file. */
export async function openSnapshot(file: RandomAccessFile): Promise<Snapshot> {
  await checkContainer(file);
  const reader = new RecordReader(file, FIRST_RECORD, readInPieces);
  const { done, value } = await reader.through(DESCRIPTION_SECTION).next();
  if (done) throw damaged(file, "it has no description");
  const description = parseDescription(file, value.bytes());
  if (loadedSizeOf(description) > Math.min(file.size * BEST_RATIO, MOST_LOADED_BYTES)) {
    throw damaged(file, "it claims to hold more than it can");
  }
  return new Snapshot(file, description, reader.bookmark);
}
